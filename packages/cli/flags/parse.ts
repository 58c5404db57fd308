import { UsageError } from "../usage.ts";
import { type FlagSource, type FlagTarget, findTarget, type UnknownFlag } from "./names.ts";

export interface Flag {
  target: FlagTarget;
  text: string;
}

type ResolvedFlag = (FlagTarget & { isNegated?: true }) | UnknownFlag;

/**
 * Pairs each of an action's flags with its text, which core then reads by the schema.
 *
 * A value may start with dashes, as in `--n -5`. A value that is also one of the action's flags needs `--text=--ok`.
 * For an input that takes any JSON, text that is not JSON is a string, unless it starts with `{` or `[`. Usage errors
 * quote no values, since one may be a secret.
 */
export function parseFlags(action: FlagSource, args: string[]): Flag[] | "help" {
  const see = `See \`nuncio help ${action.name}\`.`;
  const isHelp = (arg: string): boolean => arg === "-h" || (arg === "--help" && !isFlagOf(action, arg));
  let flags: Flag[] = [];
  for (let index = 0; index < args.length; index++) {
    const arg = args[index] ?? "";
    if (isHelp(arg)) return "help";
    // Package managers leave it in when they pass arguments on.
    if (arg === "--") continue;
    const [name, attached] = split(arg);
    if (name === undefined) {
      const last = flags.at(-1);
      const place = last ? `after ${last.target.flag}` : "after the action's name";
      throw new UsageError(
        `The argument ${place} is not a flag. Write --name value, and quote a value that has spaces. ${see}`,
      );
    }
    const target = resolveFlag(action, name);
    if ("hint" in target) {
      const hint = ["root", "as", "input", "live"].includes(name)
        ? ` Nuncio's own --${name} goes before the action's name.`
        : target.hint;
      // What follows a space or a colon was probably meant as the value.
      const shown = /^[\p{L}\p{N}_.[\]-]*/u.exec(name)?.[0];
      throw new UsageError(`"${action.name}" has no flag --${shown}.${hint} ${see}`);
    }

    const next = args[index + 1];
    if (target.isNegated) {
      if (attached !== undefined) throw new UsageError(`--${name} takes no value.`);
      // Core takes true and false together for a ticked checkbox, but here the later flag should win.
      if (!target.isItem) flags = flags.filter((flag) => flag.target.key !== target.key);
      flags.push({ target, text: "false" });
    } else if (attached !== undefined) {
      flags.push({ target, text: attached });
    } else if (isBooleanFlag(target) && (next === undefined || next.startsWith("--") || isHelp(next))) {
      flags.push({ target, text: "true" });
    } else if (next === undefined || isFlagOf(action, next) || next === "--help") {
      const hint = next === undefined ? "" : ` For one that looks like a flag, write ${target.flag}=VALUE.`;
      throw new UsageError(`${target.flag} needs a value.${hint}`);
    } else {
      flags.push({ target, text: next });
      index++;
    }
  }
  return flags;
}

function split(arg: string): [name?: string | undefined, value?: string | undefined] {
  const [, name, value] = /^--([^=]+)(?:=(.*))?$/s.exec(arg) ?? [];
  return [name, value];
}

/** An input really named `noCache` comes before the negation of `cache`. */
function resolveFlag(action: FlagSource, name: string): ResolvedFlag {
  const direct = findTarget(name, action);
  if ("hint" in direct && name.includes(".")) {
    const nested = findTarget(name.replace(/\.([^.]*)/g, "[$1]"), action);
    if (!("hint" in nested) && nested.isDeclared) return { hint: ` Did you mean ${nested.flag}?` };
  }
  if (!name.startsWith("no-") || (!("hint" in direct) && direct.isDeclared)) return direct;
  const positive = findTarget(name.slice(3), action);
  if (!("hint" in positive) && isBooleanFlag(positive)) return { ...positive, isNegated: true };
  if (!("hint" in direct) || direct.hint) return direct;
  return "hint" in positive
    ? { hint: positive.hint.replace("--", "--no-") }
    : { hint: ` ${positive.flag} is not a boolean, so it takes a value.` };
}

function isFlagOf(action: FlagSource, arg: string): boolean {
  const [name] = split(arg);
  const resolved = name === undefined ? undefined : resolveFlag(action, name);
  return resolved !== undefined && !("hint" in resolved) && resolved.isDeclared;
}

/** Whether the flag means true when it has no value. */
function isBooleanFlag({ shape }: Pick<FlagTarget, "shape">): boolean {
  const kind = shape?.kind;
  if (kind?.is === "union") return kind.options.every((option) => isBooleanFlag({ shape: option }));
  if (kind?.is === "choice")
    return kind.values.every((value) => typeof value === "boolean" || value === null);
  return kind?.is === "boolean";
}
