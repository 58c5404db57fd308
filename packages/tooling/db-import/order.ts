import type { Pair } from "./match.ts";
import type { ForeignKey } from "./target/catalog.ts";

/** Parents before children. `late` has the keys that no order can satisfy: self-references and cycles. */
export function inKeyOrder(pairs: Pair[]): { ordered: Pair[]; late: Set<ForeignKey> } {
  const ordered: Pair[] = [];
  const late = new Set<ForeignKey>();
  const entered = new Set<Pair>();
  const visit = (pair: Pair): void => {
    if (entered.has(pair)) return;
    entered.add(pair);
    for (const key of pair.target.foreignKeys) {
      const parent = pairs.find(({ target }) => target.id === key.parent);
      if (!parent) continue;
      visit(parent);
      if (!ordered.includes(parent)) late.add(key);
    }
    ordered.push(pair);
  };
  pairs.forEach(visit);
  return { ordered, late };
}
