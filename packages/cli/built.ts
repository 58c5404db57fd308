import type { Command } from "commander";
import { SetupError } from "../core/index.ts";

/** These work on an app's source. A build leaves out their files in commands/. */
export const SOURCE_COMMANDS: string[] = [
  "new",
  "generate",
  "types",
  "dev",
  "doctor",
  "build",
  "openapi import",
];

/** They keep their names, so that each can say why it does not run. */
export function leaveOutSourceCommands(parent: Command, path: string[] = []): void {
  for (const command of parent.commands) {
    const words = [...path, command.name()];
    const name = words.join(" ");
    if (!SOURCE_COMMANDS.includes(name) && name !== "db generate") {
      leaveOutSourceCommands(command, words);
      continue;
    }
    const refuse = (): never => {
      throw new SetupError(
        `This is a built app, and \`nuncio ${name}\` needs the source. Run it in the app's folder.`,
      );
    };
    command.description("(not in a built app)").hook("preAction", refuse);
  }
}
