import { expect, test } from "vitest";
import { onEachBackend } from "../backends.fixture.ts";
import { checkPrograms } from "./check.fixture.ts";

// The long form is bench/model.ts.
onEachBackend("generated programs", ({ name, env }) => {
  test("break no guarantee", async () => {
    const counts = await checkPrograms(env, name === "Postgres" ? 1 : 2, 100);
    const reached = [
      "OK",
      "TIMEOUT",
      "CANCELLED",
      "live updates",
      "replayed results",
      "replayed steps",
      "signals rolled back",
      "shared cache values",
      "writes rolled back",
    ];
    expect(reached.filter((each) => !(counts[each] > 0))).toEqual([]);
  });
});
