import * as fc from "fast-check";
import { expect, test } from "vitest";
import { cookieToken } from "./cookie.ts";

test("the token is found among any other cookies, and never in one of them", async () => {
  const name = fc.constantFrom("a", "x__session", "__session2", "__SESSION");
  const value = fc.constantFrom("", "1", "__session=decoy", '"a __session=decoy"');
  const others = fc.array(fc.tuple(name, value).map((pair) => pair.join("=")));
  const token = fc.option(fc.stringMatching(/^[\w-]{43}$/), { nil: undefined });
  const property = fc.property(
    others,
    token,
    others,
    fc.constantFrom(";", "; "),
    (before, own, after, gap) => {
      const cookie = [...before, ...(own ? [`__session=${own}`] : []), ...after].join(gap);
      expect(cookieToken(new Headers({ cookie }))).toBe(own);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
