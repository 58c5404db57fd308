import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command, withCallOptions, withLiveOption, withRemoteOptions } from "../options.ts";

const calls = () => import("./call.ts");

export function addRunAndEnqueue(program: Command, invocation: Invocation): void {
  withRemoteOptions(
    withLiveOption(
      withCallOptions(command(program, "run <action> [flags...]", "call an action and print its result")),
    ),
  ).action(async (name, flags) => (await calls()).run(invocation, name, flags));
  withCallOptions(
    command(program, "enqueue <action> [flags...]", "queue an action and print the job's id"),
  ).action(async (name, flags) => (await calls()).enqueue(invocation, name, flags));
}
