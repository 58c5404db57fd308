import { z } from "zod";

/** Weakest first. Postgres runs the first as the second. */
const LEVELS = ["read uncommitted", "read committed", "repeatable read", "serializable"] as const;

export interface TransactionOptions {
  /** The server's default unless set, which is usually `read committed`. */
  isolationLevel?: "read uncommitted" | "read committed" | "repeatable read" | "serializable";
  /**
   * `read only` makes every write fail.
   *
   * That includes enqueueing a job and broadcasting. In a savepoint, it holds until the savepoint ends.
   */
  accessMode?: "read only" | "read write";
  /**
   * As in Postgres's `BEGIN`.
   *
   * A savepoint ignores it.
   */
  deferrable?: boolean;
  /** How many more times it runs after a serialization failure or a deadlock: 0 unless set. */
  retries?: number;
}

export const transactionOptions = z.strictObject({
  isolationLevel: z.enum(LEVELS).exactOptional(),
  accessMode: z.enum(["read only", "read write"]).exactOptional(),
  deferrable: z.boolean().exactOptional(),
  retries: z.int().nonnegative().exactOptional(),
});

export function beginStatement({ isolationLevel, accessMode, deferrable }: TransactionOptions): string {
  const words = [
    "begin",
    isolationLevel && `isolation level ${isolationLevel}`,
    accessMode,
    deferrable && "deferrable",
  ];
  // An app that is not type-checked can pass any text.
  return words
    .filter(Boolean)
    .join(" ")
    .replace(/[^a-z ]/gi, "");
}

export function isStricter(level: string | undefined, than: string | undefined): boolean {
  const levels: readonly unknown[] = LEVELS;
  const rank = (name: string | undefined): number => Math.max(1, levels.indexOf(name));
  return rank(level) > rank(than);
}
