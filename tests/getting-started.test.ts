import { expect, test } from "vitest";
import { followPage } from "./follow-page.fixture.ts";
import { INSTALLING } from "./packed.fixture.ts";

test("following the getting-started page gives the answers that it shows", INSTALLING, async () => {
  expect(await followPage("docs/start/getting-started.md")).toBe(2);
});
