import type { AppSource } from "../app/index.ts";
import { watchSignals } from "./signals.ts";

/** Runs the `nuncio` command and ends the process. */
export async function main(args: string[], version: string, built?: AppSource): Promise<never> {
  // Before anything slow is loaded, so that a signal during start-up is handled like any other.
  const interrupted = watchSignals();
  const { execute } = await import("./execute.ts");
  // The app may have left a timer or a socket open.
  process.exit(await execute(args, version, interrupted, built));
}
