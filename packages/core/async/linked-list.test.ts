import * as fc from "fast-check";
import { expect, test } from "vitest";
import { LinkedList } from "./linked-list.ts";

test("it holds what a Set would, in the same order, and a removed link leads nowhere", () => {
  fc.assert(
    fc.property(fc.array(fc.option(fc.nat(), { freq: 2 })), (steps) => {
      const [list, set, links] = [new LinkedList(), new Set(), []];
      for (const step of steps) {
        if (step === null || links.length === 0) {
          set.add(links.length);
          links.push(list.add(links.length));
        } else {
          const link = links[step % links.length];
          expect(list.remove(link)).toBe(set.delete(link.item));
          expect([link.previous, link.next]).toEqual([undefined, undefined]);
        }
        expect([list.toArray(), list.size, list.first?.item]).toEqual([[...set], set.size, [...set][0]]);
      }
    }),
    { seed: 1 },
  );
});
