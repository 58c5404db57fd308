import type { Command } from "commander";
import { SetupError } from "../core/index.ts";

/** The commands that work on an app's source, each with the files in commands/ that a build leaves out for it. */
export const SOURCE_COMMANDS: Record<string, string[]> = {
  new: ["new/new.ts"],
  generate: ["generate/generate.ts"],
  types: ["types/types.ts"],
  dev: ["dev/dev.ts", "dev/serve.ts"],
  doctor: ["doctor/doctor.ts"],
  build: ["build/build.ts"],
  "openapi import": ["openapi/import.ts"],
  "db adopt": ["db/adopt.ts"],
  // Its file also holds `db migrate`, which a built app needs.
  "db generate": [],
};

/** In a built app these commands still exist, so that each can say why it does not run. */
export function disableSourceCommands(parent: Command, path: string[] = []): void {
  for (const command of parent.commands) {
    const words = [...path, command.name()];
    const name = words.join(" ");
    if (!Object.hasOwn(SOURCE_COMMANDS, name)) {
      disableSourceCommands(command, words);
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
