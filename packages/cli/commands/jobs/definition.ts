import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { positiveDuration, positiveInteger } from "../../usage.ts";
import { command, withTenantOption } from "../options.ts";

const jobs = () => import("./jobs.ts");

export function addJobs(program: Command, invocation: Invocation): void {
  const jobCommands = command(program, "jobs", "list, show, wait for, signal, cancel and retry jobs");
  withTenantOption(command(jobCommands, "list", "list jobs, newest first"))
    .option("--state <state>", "only those in this state")
    .option("--action <action>", "only those of this action")
    .option("--limit <n>", "at most this many", positiveInteger("--limit"))
    .action(async (filter) => (await jobs()).list(invocation, filter));
  command(jobCommands, "show <id>", "print a job").action(async (id) => (await jobs()).show(invocation, id));
  command(jobCommands, "wait <id>", "print a job once it has ended; exit 1 unless it completed")
    .option(
      "--timeout <time>",
      "give up after this long: milliseconds, or such as 30s",
      positiveDuration("--timeout"),
    )
    .action(async (id, { timeout }) => (await jobs()).wait(invocation, id, timeout));
  command(jobCommands, "signal <id> <name> [json]", "send a job the signal that it waits for").action(
    async (id, name, json) => (await jobs()).signal(invocation, id, name, json),
  );
  command(jobCommands, "cancel <id>", "cancel a job").action(async (id) =>
    (await jobs()).cancel(invocation, id),
  );
  command(jobCommands, "retry <id>", "run a failed or cancelled job again").action(async (id) =>
    (await jobs()).retry(invocation, id),
  );
}
