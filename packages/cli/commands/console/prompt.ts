import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { createInterface, type Interface } from "node:readline";

const HISTORY_SIZE = 1000;
/** Lines that are piped or pasted together arrive within this time of each other. */
const NEXT_LINE_MS = 20;
const CONTINUATION = /^\s*(?:\.(?!exit\s*$|\d)|\?|:|&&|\|\||(?:else|catch|finally)\b)/;
const BLANK = /^\s*(?:\/\/.*)?$/;

/**
 * Reads whole inputs, of one line or several, from a terminal or a pipe.
 *
 * Unfinished input continues on the next line. Ctrl-C drops the input, or stops waiting for it.
 */
export class Prompt {
  readonly isTerminal: boolean = Boolean(process.stdin.isTTY);
  /** Called for Ctrl-C while an input runs. */
  onInterrupt: (() => void) | undefined;
  readonly #readline: Interface;
  readonly #lines: string[] = [];
  #input: string[] = [];
  #isClosed = false;
  #wake: (() => void) | undefined;

  constructor(historyFile: string) {
    this.#readline = createInterface({
      input: process.stdin,
      terminal: this.isTerminal,
      crlfDelay: Number.POSITIVE_INFINITY,
      ...(this.isTerminal && {
        output: process.stderr,
        history: readHistory(historyFile),
        historySize: HISTORY_SIZE,
      }),
    });
    this.#readline.on("line", (line) => {
      this.#lines.push(line);
      this.#wake?.();
    });
    this.#readline.on("close", () => {
      this.#isClosed = true;
      this.#wake?.();
    });
    this.#readline.on("history", (lines) => writeHistory(historyFile, lines));
    this.#readline.on("SIGINT", () => this.#interrupt());
  }

  /** Undefined once there are no more. */
  async next(isUnfinished: (source: string) => boolean): Promise<string | undefined> {
    this.#input = [];
    for (;;) {
      if (this.#lines.length === 0) this.#show();
      while (this.#lines.length === 0 && !this.#isClosed) await this.#change();
      const line = this.#lines.shift();
      if (line === undefined) return this.#input.length > 0 ? this.#input.join("\n") : undefined;
      if (line.trim() === ".exit") return undefined;
      this.#input.push(line);
      if (isUnfinished(this.#input.join("\n")) || (await this.#isContinued())) continue;
      return this.#input.join("\n");
    }
  }

  /** `await db.delete(users)` must not run alone when `.where(…)` is on the next line. */
  async #isContinued(): Promise<boolean> {
    const upcoming = (): string | undefined => this.#lines.find((line) => !BLANK.test(line));
    if (upcoming() === undefined && !this.#isClosed)
      await Promise.race([this.#change(), Bun.sleep(NEXT_LINE_MS)]);
    return CONTINUATION.test(upcoming() ?? "");
  }

  #change(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  #show(): void {
    if (!this.isTerminal || this.#isClosed) return;
    this.#readline.setPrompt(this.#input.length > 0 ? "... " : "> ");
    this.#readline.prompt(true);
  }

  #interrupt(): void {
    this.#lines.length = 0;
    if (this.onInterrupt) {
      this.onInterrupt();
      return;
    }
    this.#input = [];
    this.#readline.write("", { ctrl: true, name: "e" });
    this.#readline.write("", { ctrl: true, name: "u" });
    process.stderr.write("\n(Press Ctrl-D to leave.)\n");
    this.#show();
  }

  /** While `work` blocks the process, no key is read. So the terminal must turn Ctrl-C into a signal. */
  withSignals<Result>(work: () => Result): Result {
    if (!this.isTerminal || this.#isClosed) return work();
    process.stdin.setRawMode(false);
    try {
      return work();
    } finally {
      process.stdin.setRawMode(true);
    }
  }

  close(): void {
    this.#readline.close();
  }
}

function readHistory(file: string): string[] {
  try {
    return readFileSync(file, "utf8").split("\n").filter(Boolean).reverse();
  } catch {
    return []; // There is none yet.
  }
}

function writeHistory(file: string, newestFirst: string[]): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, newestFirst.toReversed().join("\n"), { mode: 0o600 });
  } catch {
    // The console also works in a folder that is read-only.
  }
}
