import * as prometheus from "@prometheus-io/client";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { Histogram } from "./histogram.ts";

const buckets = [0.001, 0.25, 1, 60];

test("a histogram reads as the library's does, alone and added up", async () => {
  const aLabel = fc.constantFrom("a", "b", 'say "\\\n');
  const aValue = fc.oneof(
    fc.constantFrom(0, ...buckets),
    fc.nat(100_000).map((ms) => ms / 1000),
  );
  const property = fc.asyncProperty(fc.array(fc.tuple(aLabel, aLabel, aValue)), async (observed) => {
    const [ours, theirs] = [new prometheus.Registry(), new prometheus.Registry()];
    const [name, help, labelNames] = ["seconds", "Help.", ["one", "two"]];
    const own = new Histogram(name, help, labelNames, buckets);
    ours.registerMetric(own);
    const stock = new prometheus.Histogram({ name, help, labelNames, buckets, registers: [theirs] });
    for (const [one, two, value] of observed) {
      own.observe([one, two], value);
      stock.observe({ one, two }, value);
    }
    const texts = async (registry) => {
      const snapshot = await registry.getMetricsAsJSON();
      return [await registry.metrics(), await prometheus.Registry.aggregate([snapshot, snapshot]).metrics()];
    };
    expect(await texts(ours)).toEqual(await texts(theirs));
  });
  await fc.assert(property, { seed: 22, numRuns: 100 });
});
