/** Text whose bytes are not valid in its own encoding. */
export class InvalidText {
  readonly bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }
}

/** A value as the source holds it, with nothing rounded or replaced. */
export type Value = string | number | bigint | Uint8Array | InvalidText;
export type Cell = Value | null;

export interface SourceColumn {
  name: string;
  /** MySQL's name for the type. SQLite has none, since any of its columns can hold anything. */
  type?: string;
}

export interface SourceTable {
  name: string;
  columns: SourceColumn[];
  /** The primary key's columns, if there is one. */
  key: string[];
  rows: number;
  /** The highest id ever given out, which may be that of a deleted row. */
  lastId: { column: string; value: bigint } | undefined;
}

export interface Selection {
  name: string;
  /** For a value that has both a binary and a text form. */
  asBytes: boolean;
}

/** One snapshot of a database that is only read. */
export interface Source {
  tableNames(): Promise<string[]>;
  describe(name: string): Promise<SourceTable>;
  /** The least and greatest absolute value among a column's numbers, apart from zero. */
  absoluteRange(table: string, column: string): Promise<[least: number, greatest: number] | undefined>;
  /** Every row, in the same order each time. */
  read(table: SourceTable, columns: Selection[]): Iterable<Cell[]> | AsyncIterable<Cell[]>;
  close(): void;
}

/** Makes a function that reads text, and never puts a replacement character in it. */
export function strictDecoder(encoding: "utf-8" | "utf-16le" | "utf-16be") {
  // Bun's types list fewer encodings than it has.
  const decoder = new TextDecoder(encoding as "utf-8", { fatal: true, ignoreBOM: true });
  return (bytes: Uint8Array): string | InvalidText => {
    try {
      return decoder.decode(bytes);
    } catch {
      return new InvalidText(bytes);
    }
  };
}

export const decodeUtf8 = strictDecoder("utf-8");
