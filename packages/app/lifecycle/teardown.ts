import { type Logger, withTimeout } from "../../core/index.ts";

/** How long one step may take before the next goes ahead without it. */
const STEP_DEADLINE_MS = 10_000;

/** Undoes the completed steps of a start, in reverse. A step that fails or hangs does not stop the rest. */
export class Teardown {
  readonly #steps: [what: string, step: () => unknown][] = [];
  readonly #logger: Logger;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  add(what: string, step: () => unknown): void {
    this.#steps.push([what, step]);
  }

  async run(): Promise<void> {
    for (let next = this.#steps.pop(); next; next = this.#steps.pop()) {
      const [what, step] = next;
      const done = Promise.try(step).catch((err) => this.#logger.error({ err }, `Could not stop ${what}`));
      const inTime = await withTimeout(STEP_DEADLINE_MS, Promise.allSettled([done]));
      if (!inTime) this.#logger.warn(`Gave up waiting for ${what} to stop`);
    }
  }
}
