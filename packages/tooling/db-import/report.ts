/** A value or a row that the app's table cannot store unchanged, as listed in the result's `misfits`. Names are the source's. */
export interface Misfit {
  table: string;
  /** The primary key, or `{ "#": n }` for the nth row of a table that has none. */
  key: Record<string, string | null>;
  column: string | null;
  reason: string;
}

export interface Terminal {
  write(text: string): unknown;
  isTTY?: boolean;
}

/** Every misfit is printed, but only this many are kept for the result, so that memory stays flat. */
const MAX_KEPT_MISFITS = 100;
const PROGRESS_BAR_WIDTH = 24;

/** Prints the import's progress, and collects its notes and misfits. */
export class Report {
  readonly notes: string[] = [];
  readonly misfits: Misfit[] = [];
  misfitCount = 0;
  readonly #terminal: Terminal;
  #lastStep = "";

  constructor(terminal: Terminal) {
    this.#terminal = terminal;
  }

  print(line: string): void {
    this.#draw(line, "\n");
  }

  #draw(line: string, end: string): void {
    // Names and keys come from the source, so their control characters are escaped.
    const safe = line.replace(
      /\p{Cc}/gu,
      (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`,
    );
    this.#terminal.write(`${this.#terminal.isTTY ? "\r\x1b[K" : ""}${safe}${end}`);
  }

  note(line: string): void {
    this.notes.push(line);
    this.print(line);
  }

  misfit(misfit: Misfit): void {
    if (this.misfitCount++ < MAX_KEPT_MISFITS) this.misfits.push(misfit);
    const { table, key, column, reason } = misfit;
    this.print(`Does not fit: ${table} ${JSON.stringify(key)} ${column ?? "(the row)"}: ${reason}.`);
  }

  /** A bar that is redrawn on a terminal. Elsewhere, a line for each tenth. */
  progress(table: string, done: number, total: number): void {
    const share = done < total ? done / total : 1;
    const step = `${table} ${Math.floor(share * 10)}`;
    const line = `[${"#".repeat(Math.floor(share * PROGRESS_BAR_WIDTH)).padEnd(PROGRESS_BAR_WIDTH, ".")}] ${table} ${done}/${total}`;
    if (this.#terminal.isTTY) this.#draw(line, share < 1 ? "" : "\n");
    else if (step !== this.#lastStep) this.print(line);
    this.#lastStep = step;
  }
}
