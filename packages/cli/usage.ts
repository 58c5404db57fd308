import type { Command, CommanderError } from "commander";
import type { App } from "../app/index.ts";
import { didYouMean, ErrorType, parseDuration, TypedError } from "../core/index.ts";

/** A mistake in the command line. Its message quotes no value, since any value may be a secret. */
export class UsageError extends TypedError {
  constructor(message: string, type: ErrorType = ErrorType.BAD_REQUEST) {
    super({ type, message });
  }
}

/** Commander's own messages quote values, so those that could show one are rewritten. */
export function usageErrorFrom(error: CommanderError, command: Command): UsageError {
  const path = pathOf(command);
  const see = `See \`${path} --help\`.`;
  if (error.code === "commander.unknownOption") {
    const flag = /'(--[\w-]*|-\w?)/.exec(error.message)?.[1] ?? "";
    const known = [...command.options.map((option) => option.long ?? ""), "--help"];
    const hint = didYouMean(flag, known) || (command.parent ? "" : " An action's flags go after its name.");
    return new UsageError(`\`${path}\` has no option ${flag}.${hint} ${see}`);
  }
  if (error.code === "commander.excessArguments") {
    return new UsageError(`\`${path}\` was given too many arguments. ${see}`);
  }
  if (error.code === "commander.help") {
    const names = command.commands.map((each) => each.name()).join(", ");
    return new UsageError(`\`${path}\` needs one of its commands: ${names}.`);
  }
  const reason = error.message.replace(/^error: (.)/, (_, first: string) => first.toUpperCase());
  return new UsageError(`${reason.replace(/\n\((.*)\)$/, ". $1").replace(/(?<![?.])$/, ".")} ${see}`);
}

export function pathOf(command: Command): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}

/** Reads the value of an option such as `--steps`. */
export function positiveInteger(flag: string): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
    throw new UsageError(`${flag} takes a whole number from 1 up.`);
  };
}

export function positiveDuration(flag: string): (text: string) => number {
  return (text) => {
    const milliseconds = parseDuration(/^\d+$/.test(text) ? `${text}ms` : text);
    if (milliseconds) return milliseconds;
    throw new UsageError(
      `${flag} takes a whole number from 1 up, in milliseconds, or a duration such as 30s.`,
    );
  };
}

export function actionOnlyOptionError(): UsageError {
  return new UsageError("--as and --input apply only when an action is run or enqueued.");
}

export function liveOnlyError(command: string): UsageError {
  return new UsageError(`\`${command}\` has no result to follow. Leave out --live.`);
}

export function notLiveError(action: string): UsageError {
  return new UsageError(`"${action}" is not a live action. Leave out --live, or give it \`live = true\`.`);
}

export function unknownNameError(name: string, app: App, program: Command): UsageError {
  if (name === "keys") {
    return new UsageError(
      'This app has no API keys. In nuncio.config.ts, add auth({ keys: apiKeys() }) from "nuncio/auth" to plugins.',
    );
  }
  const names = [
    ...[...app.registry.list(), ...app.commands].map((each) => each.name),
    ...program.commands.map((command) => command.name()),
  ];
  const hint = didYouMean(name, names) || " See `nuncio actions` and `nuncio --help`.";
  return new UsageError(`There is no action named "${name.slice(0, 100)}".${hint}`, ErrorType.NOT_FOUND);
}
