import type { TableMapping } from "./match.ts";
import type { ForeignKey } from "./target/foreign-key.ts";

/** Parents before children. `deferredKeys` has the keys that no order can satisfy: self-references and cycles. */
export function sortByForeignKeys(pairs: TableMapping[]): {
  ordered: TableMapping[];
  deferredKeys: Set<ForeignKey>;
} {
  const ordered: TableMapping[] = [];
  const deferredKeys = new Set<ForeignKey>();
  const entered = new Set<TableMapping>();
  const visit = (pair: TableMapping): void => {
    if (entered.has(pair)) return;
    entered.add(pair);
    for (const key of pair.target.foreignKeys) {
      const parent = pairs.find(({ target }) => target.id === key.parent);
      if (!parent) continue;
      visit(parent);
      if (!ordered.includes(parent)) deferredKeys.add(key);
    }
    ordered.push(pair);
  };
  pairs.forEach(visit);
  return { ordered, deferredKeys };
}
