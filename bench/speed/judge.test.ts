import { expect, test } from "vitest";
import { judge, judgeAll } from "./judge.ts";
import { measure } from "./measure.ts";
import { median, spread } from "./statistics.ts";

const taken = (...micros) => micros.map((cpuMicros) => ({ cpuMicros }));
const samples = { Nuncio: taken(10, 20, 40), peer: taken(20, 10, 60) };
const judged = (target) => judge({ id: "row", work: "work", targets: [], samples }, target);

test("the median ignores an outlier, and the spread shows it", () => {
  expect([median([9, 100, 10]), median([1, 2, 4, 30])]).toEqual([10, 3]);
  expect(spread([9, 29, 10])).toBe(1);
});

test("the ratio is the median of the rounds' ratios, not the ratio of the medians", () => {
  expect(judged({ against: "peer" })).toMatchObject({ ratio: 1.5, range: [0.5, 2], verdict: "" });
});

test.each([
  [{ atLeast: 1.5 }, "met"],
  [{ atLeast: 1.6 }, "missed"],
  [{ metric: "cpuMicros", atMost: 0.7 }, "met"],
  [{ metric: "cpuMicros", atMost: 0.6 }, "missed"],
  [{ metric: "perSecond", atLeast: 1 }, undefined],
])("%j is %s", (target, verdict) => {
  expect(judged({ against: "peer", ...target })?.verdict).toBe(verdict);
});

test("a rival that was not measured is an error", () => {
  expect(() => judged({ against: "absent" })).toThrow("did not run Nuncio and absent");
});

/** Each sample reports how many contenders ran with it. A stage is its CPU time's factor. */
function crowdedRow() {
  let running = 0;
  const start = async (factor) => async () => {
    running++;
    await Promise.resolve();
    const crowd = running;
    await Promise.resolve();
    running--;
    return { cpuMicros: crowd * factor, perSecond: crowd };
  };
  return { targets: [{ against: "peer" }], contenders: { Nuncio: start, peer: start }, warmUpCount: 2 };
}

test.each([
  [{}, false, { cpuMicros: 2, perSecond: 1 }],
  [{}, true, { cpuMicros: 2 }],
  [{ inTurn: true }, true, { cpuMicros: 1, perSecond: 1 }],
])("CPU time is taken together and throughput alone: %j, quick %s", async (options, quick, sample) => {
  const result = await measure({ ...crowdedRow(), ...options }, 1, {
    rounds: 2,
    seconds: 1,
    warmUpSeconds: 9,
    quick,
  });
  expect(result.samples).toEqual({ Nuncio: [sample, sample], peer: [sample, sample] });
});

test("another checkout runs the row's subject in the same round", async () => {
  const result = await measure(crowdedRow(), 1, { rounds: 1, seconds: 1, warmUpSeconds: 9, quick: true }, 2);
  expect(judgeAll([result]).map(({ target, ratio }) => [target.against, ratio])).toEqual([
    ["peer", 1],
    ["Nuncio, other checkout", 2],
  ]);
});
