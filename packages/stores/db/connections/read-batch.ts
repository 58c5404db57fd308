import { isRecord } from "../../../core/index.ts";
import type { Send } from "./connection-pool.ts";

const MAX_READS = 8;

const QUOTED = /"[^"]*"|'[^']*'/g;
const LOCKS_WRITES_OR_HIDES = /\b(?:for|into)\b|--|\/\*|\$\D|;\s*\S/i;
const BEFORE_BRACKET = /([\w$.\u0080-\uffff]+)\s*\(/g;
/** Keywords, and functions that change nothing and do not depend on the transaction. */
const HARMLESS = new Set(
  `select from join lateral on where and or not in any all exists as by over filter when then else case row distinct
   union intersect except count sum min max avg coalesce nullif lower upper length json_agg json_build_array
   pg_typeof`.split(/\s+/),
);

/** Whether the statement gives the same result when it shares a transaction with others of its kind. A doubt says no. */
export function isPlainRead(statement: string): boolean {
  const code = statement.replace(QUOTED, " quoted");
  if (!/^\s*select\b/i.test(code) || statement.includes("\\") || LOCKS_WRITES_OR_HIDES.test(code))
    return false;
  return code.matchAll(BEFORE_BRACKET).every(([, word = ""]) => HARMLESS.has(word.toLowerCase()));
}

/**
 * Plain reads of one call that are waiting for a connection together. They take one connection and one round trip.
 * Reads that find a connection free still run in parallel.
 */
export class ReadBatch {
  #reads: { send: Send<unknown>; result: PromiseWithResolvers<unknown> }[] = [];

  get hasRoom(): boolean {
    return this.#reads.length < MAX_READS;
  }

  add<Result>(send: Send<Result>): Promise<Result> {
    const result = Promise.withResolvers<unknown>();
    this.#reads.push({ send, result });
    return result.promise as Promise<Result>; // It gets what `send` gives.
  }

  /** A read that fails does so alone: the others are sent again. */
  async send(run: (send: Send<unknown>) => Promise<unknown>): Promise<void> {
    while (this.#reads.length > 0) {
      const reads = this.#reads;
      const [first] = reads;
      try {
        if (first && reads.length === 1) return first.result.resolve(await run(first.send));
        // A batch has `cancel` as any query does, though its type lacks it.
        const results = await run((sql) => sql.batch(reads.map(({ send }) => send(sql)) as never) as never);
        for (const [index, { result }] of reads.entries()) result.resolve((results as unknown[])[index]);
        return;
      } catch (error) {
        const index = isRecord(error) && reads.length > 1 ? error["index"] : undefined;
        if (typeof index !== "number" || !reads[index]) return this.fail(error);
        reads[index].result.reject(error);
        this.#reads = reads.toSpliced(index, 1);
      }
    }
  }

  fail(error: unknown): void {
    for (const { result } of this.#reads) result.reject(error);
  }
}
