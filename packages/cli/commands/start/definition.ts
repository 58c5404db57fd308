import { type Command, Option } from "commander";
import type { Invocation } from "../../invocation.ts";
import { UsageError } from "../../usage.ts";
import { command } from "../options.ts";

/** More than any machine has use for, so that a mistyped number does not fill the memory. */
const MAX_PROCESSES = 256;

export function addStart(program: Command, invocation: Invocation): void {
  command(program, "start", "serve the app and work its jobs")
    .addOption(new Option("--no-workers", "serve only").conflicts("web"))
    .option("--no-web", "work jobs only")
    .option("--processes <count>", "run this many processes on one port, or auto for one per core", readCount)
    .addOption(new Option("--child").hideHelp())
    .action(async ({ web, workers, processes, child }) => {
      invocation.isServer = true;
      const roles = { web, workers };
      if (child && process.send) await (await import("./processes/child.ts")).runChild(invocation, roles);
      else await (await import("./start.ts")).start(invocation, roles, processes);
    });
}

function readCount(text: string): number | "auto" {
  if (text === "auto") return text;
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_PROCESSES) return Number(text);
  throw new UsageError(`--processes takes a whole number from 1 to ${MAX_PROCESSES}, or auto.`);
}
