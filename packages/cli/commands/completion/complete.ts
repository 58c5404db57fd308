import { homedir } from "node:os";
import type { Command } from "commander";
import { withTimeout } from "../../../core/index.ts";
import { type ActionSummary, describeInputs } from "../../describe.ts";
import { type FlagSource, findTarget } from "../../flags/names.ts";
import type { Invocation } from "../../invocation.ts";
import { buildProgram } from "../../program.ts";
import { splitWords } from "./split-words.ts";

const SERVER_TIMEOUT_MS = 2000;
/** Bash puts a candidate on the line unquoted, and it may come from a server. */
const SAFE_WORD = /^[\p{L}\p{N}_:.@/=+-]+$/u;

/** Prints what the last word of a command line could become. With nothing, the shell offers files. */
export async function complete(invocation: Invocation, version: string, line: string): Promise<void> {
  const words = splitWords(line).slice(1);
  const typed = words.pop() ?? "";
  const all = await candidates(invocation, buildProgram(invocation, version), words, typed);
  const fitting = [...new Set(all)].filter((word) => word.startsWith(typed) && SAFE_WORD.test(word));
  await invocation.output.text(fitting.map((word) => `${word}\n`).join(""));
}

async function candidates(
  invocation: Invocation,
  program: Command,
  words: string[],
  typed: string,
): Promise<string[]> {
  let command = program;
  let operands = 0;
  const takesAction = (): boolean =>
    command === program ||
    (command.parent === program && ["run", "enqueue", "help"].includes(command.name()));
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word.startsWith("-")) {
      const [flag, attached] = word.split(/=(.*)/s);
      const option = command.options.find(({ long }) => long === flag);
      if (option?.long === "--live") invocation.options.live = true;
      if (!option?.required) continue;
      const value = attached ?? words.shift();
      // Not among the option's choices, or every command would load the code of jobs.
      if (value === undefined && flag === "--state")
        return [...(await import("../../../transports/jobs/index.ts")).JOB_STATES];
      if (value === undefined) return option.argChoices ?? [];
      remember(invocation, option.name(), value);
      continue;
    }
    const subcommand = command.commands.find((each) => each.name() === word);
    if (subcommand) command = subcommand;
    else if (!takesAction()) operands++;
    else {
      const action =
        command.name() !== "help" && (await appNames(invocation)).actions.find(({ name }) => name === word);
      return action ? actionCandidates(action, words.at(-1), typed) : [];
    }
  }

  const help = command.createHelp();
  if (typed.startsWith("-")) return help.visibleOptions(command).flatMap(({ long }) => long ?? []);
  const isTop = takesAction() && (command === program || command.name() === "help");
  const own = [
    ...(isTop ? program : command).commands.map((each) => each.name()),
    ...(command.registeredArguments[operands]?.argChoices ?? []),
  ];
  if (!takesAction()) return own;
  const { actions, commands } = await appNames(invocation);
  if (invocation.options.live) return actions.flatMap(({ name, live }) => (live ? name : []));
  const usable =
    invocation.options.url === undefined
      ? own
      : own.filter((name) => ["run", "actions", "help"].includes(name));
  return [...usable, ...[...actions, ...(isTop ? commands : [])].map(({ name }) => name)];
}

function remember({ options }: Invocation, name: string, value: string): void {
  if (name === "root") options.root = value.replace(/^~(?=\/|$)/, homedir);
  if (name === "url") options.url = value;
  if (name === "header") options.headers = [...(options.headers ?? []), value];
}

/** It loads the app's code, and starts nothing. Where that fails, Nuncio's own commands are still completed. */
async function appNames(
  invocation: Invocation,
): Promise<{ actions: ActionSummary[]; commands: { name: string }[] }> {
  try {
    if (invocation.options.url !== undefined) {
      const { remoteActions } = await import("../../remote/remote.ts");
      return {
        actions: (await withTimeout(SERVER_TIMEOUT_MS, remoteActions(invocation))) ?? [],
        commands: [],
      };
    }
    const { registry, commands } = await invocation.load();
    return { actions: registry.list(), commands };
  } catch {
    return { actions: [], commands: [] };
  }
}

function actionCandidates(action: FlagSource, previous: string | undefined, typed: string): string[] {
  const [, attachedTo] = /^(--[^=]+)=/.exec(typed) ?? [];
  const flag = attachedTo ?? previous;
  const target = flag?.startsWith("--") ? findTarget(flag.slice(2), action) : undefined;
  const kind = target && "shape" in target ? target.shape?.kind : undefined;
  if (
    target &&
    "shape" in target &&
    kind &&
    (attachedTo || (kind.is !== "boolean" && !typed.startsWith("--")))
  ) {
    const values = kind.is === "choice" && !target.isSecret ? kind.values.map(String) : [];
    return values.map((value) => (attachedTo ? `${attachedTo}=${value}` : value));
  }
  const flags = describeInputs(action).flatMap(({ flag, type }) =>
    type === "boolean" ? [flag, `--no-${flag.slice(2)}`] : flag,
  );
  return [...flags, "--help"];
}
