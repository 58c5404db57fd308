import { CommanderError } from "commander";
import type { Origin } from "../app/index.ts";
import { LONGEST_TIMER, TypedError } from "../core/index.ts";
import { explain, type Failure } from "./failure.ts";
import { Invocation } from "./invocation.ts";
import { STDERR, write } from "./output.ts";
import { buildProgram } from "./program.ts";

/** Runs one command line, stops whatever it started, and gives the exit code. */
export async function execute(
  args: string[],
  version: string,
  interrupted: AbortSignal,
  built?: Origin,
): Promise<number> {
  // With nothing to wait for but a signal, Bun would exit 0 and leave the database running.
  setInterval(() => {}, LONGEST_TIMER);
  const invocation = new Invocation(interrupted, built);
  let failure: Failure | undefined;
  try {
    await invocation.unlessCutShort(buildProgram(invocation, version).parseAsync(args, { from: "user" }));
  } catch (thrown) {
    if (thrown instanceof TypedError) await invocation.cancelCall(thrown);
    if (!isNormalEnd(thrown, invocation)) failure = explain(thrown, invocation);
  }
  try {
    await invocation.stop();
  } catch (thrown) {
    const problem = explain(thrown, invocation);
    failure ??= problem;
  }
  // Only now, so that no log line comes after it.
  if (failure) await write(STDERR, failure.text);
  return failure?.exitCode ?? invocation.exitCode;
}

function isNormalEnd(thrown: unknown, invocation: Invocation): boolean {
  if (thrown instanceof CommanderError) return thrown.exitCode === 0;
  return invocation.output.isClosed || (invocation.isServer && thrown === invocation.interruption);
}
