import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

const PHASES = `
The phases are 1 intake (always runs), 2 tables, 3 migrations, 4 tests, 5 actions, 6 services, 7 models,
8 security, 9 docs and 10 deployment. --resume needs the same document and options.`;

export function addOpenapi(program: Command, invocation: Invocation): void {
  const openapiCommands = command(program, "openapi", "work with the app's OpenAPI document");
  command(openapiCommands, "export", "print the OpenAPI document")
    .option("--out <file>", "write it to this file instead")
    .action(async ({ out }) => (await import("./export.ts")).exportDocument(invocation, out));
  command(
    openapiCommands,
    "import <document>",
    "write tables, actions and tests from an OpenAPI 2.0, 3.0 or 3.1 file",
  )
    .addHelpText("after", PHASES)
    .option("--resume", "go on from the first phase that did not finish")
    .option("--from-phase <n>", "run phase n, of 1 to 10, and those after it")
    .option("--only-phase <n>", "run phase n alone")
    .option("--dry-run", "show what would be written, and write nothing")
    .action(async (document, flags) =>
      (await import("./import.ts")).importDocument(invocation, document, flags),
    );
}
