/** The count and checksum of some rows, in whatever order they come. */
export class RowChecksum {
  rows = 0;
  /** The characters in the longest row. */
  maxRowLength = 1;
  #sum = 0n;
  /** A weaker sum for each column, only to say where a difference is. */
  readonly #columns: number[] = [];

  add(values: (string | null)[]): void {
    const text = JSON.stringify(values);
    this.rows++;
    this.maxRowLength = Math.max(this.maxRowLength, text.length);
    this.#sum += Bun.hash.xxHash3(text);
    values.forEach((value, n) => {
      this.#columns[n] = ((this.#columns[n] ?? 0) + (value === null ? 0 : Bun.hash.xxHash32(value))) | 0;
    });
  }

  get hex(): string {
    return BigInt.asUintN(64, this.#sum).toString(16).padStart(16, "0");
  }

  /** Undefined if both have the same rows. `names` are those of the columns. */
  differenceFrom(found: RowChecksum, names: string[]): string | undefined {
    if (found.rows !== this.rows) return `it has ${found.rows} rows where ${this.rows} were expected`;
    if (found.hex === this.hex) return undefined;
    const differing = names.filter((_, n) => this.#columns[n] !== found.#columns[n]);
    return `the checksums differ${differing.length > 0 ? `, in ${differing.join(", ")}` : ""}`;
  }
}
