import type { AppSource } from "../app/index.ts";
import { ACTION_NAME, COMMAND_NAMES, MAX_TIMER_MS, TypedError } from "../core/index.ts";
import { describeFailure, type Failure } from "./failure.ts";
import { Invocation } from "./invocation.ts";
import { STDERR, write } from "./output.ts";

/** Runs one command line, stops whatever it started, and returns the exit code. */
export async function execute(
  args: string[],
  version: string,
  interrupted: AbortSignal,
  built?: AppSource,
): Promise<number> {
  // With nothing to wait for but a signal, Bun would exit 0 and leave the database running.
  setInterval(() => {}, MAX_TIMER_MS);
  // Loaded first, so that `isServer` is set before an early signal is handled.
  const run = await runnerFor(args, version);
  const invocation = new Invocation(interrupted, built);
  let failure: Failure | undefined;
  try {
    await invocation.unlessAborted(run(invocation));
  } catch (thrown) {
    if (thrown instanceof TypedError) await invocation.cancelCall(thrown);
    if (!isNormalEnd(thrown, invocation)) failure = describeFailure(thrown, invocation);
  }
  try {
    await invocation.stop();
  } catch (thrown) {
    const problem = describeFailure(thrown, invocation);
    failure ??= problem;
  }
  // Only now, so that no log line comes after it.
  if (failure) await write(STDERR, failure.text);
  return failure?.exitCode ?? invocation.exitCode;
}

/** If the line starts with an action's name, all its flags are the action's, so Commander is not loaded. */
async function runnerFor(
  args: string[],
  version: string,
): Promise<(invocation: Invocation) => Promise<void>> {
  const [name = "", ...flags] = args;
  // What the completion scripts call. No action can have this name, so pressing Tab never runs one.
  if (name === "__complete") {
    const { complete } = await import("./commands/completion/complete.ts");
    return (invocation) => complete(invocation, version, flags[0] ?? "");
  }
  if (!ACTION_NAME.test(name) || COMMAND_NAMES.has(name) || name === "completion") {
    const { runProgram } = await import("./program.ts");
    return (invocation) => runProgram(invocation, version, args);
  }
  const { runActionOrPluginCommand } = await import("./commands/call/call.ts");
  return (invocation) => {
    const program = async () => (await import("./program.ts")).buildProgram(invocation, version);
    return runActionOrPluginCommand(invocation, program, name, flags);
  };
}

function isNormalEnd(thrown: unknown, invocation: Invocation): boolean {
  const runsUntilStopped = invocation.isServer || invocation.options.live === true;
  return invocation.output.isClosed || (runsUntilStopped && thrown === invocation.interruption);
}
