import { expect, test } from "vitest";
import { connectionShare } from "./process-group.ts";

test.each([
  [10, [10]],
  [10, [4, 3, 3]],
  [5, [2, 2, 2, 2]],
  [1, [1, 1]],
])("%i connections are shared as %j", (total, shares) => {
  expect(shares.map((_, index) => connectionShare(total, { index, count: shares.length }))).toEqual(shares);
});
