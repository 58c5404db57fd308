import { type Command, Option } from "commander";
import type { Invocation } from "../invocation.ts";
import { onlyForActions, wholeNumber } from "../usage.ts";
import { addDb } from "./db.ts";
import { addGenerate } from "./generate.ts";
import { command, withCallOptions, withTenantOption } from "./options.ts";
import { addTenants } from "./tenants.ts";

// Each command's code is loaded when it runs, so that it pays for no other.
const calls = () => import("../commands/call.ts");
const jobs = () => import("../commands/jobs.ts");

/** In the order that help lists them. */
export function addCommands(program: Command, invocation: Invocation, version: string): void {
  command(program, "start", "serve the app and work its jobs")
    .addOption(new Option("--no-workers", "serve only").conflicts("web"))
    .option("--no-web", "work jobs only")
    .action(async (parts) => {
      invocation.isServer = true;
      await (await import("../commands/start.ts")).start(invocation, parts);
    });
  command(program, "dev", "start the app, and restart it when a file changes")
    .addOption(new Option("--child").hideHelp())
    .action(async ({ child }) => {
      invocation.isServer = true;
      if (child && process.send) await (await import("../dev/serve.ts")).serve(invocation);
      else await (await import("../commands/dev.ts")).dev(invocation);
    });
  command(program, "doctor", "check the app's set-up, and say how to mend it").action(async () =>
    (await import("../commands/doctor.ts")).doctor(invocation),
  );
  command(program, "actions", "list the app's actions")
    .option("--json", "as JSON, with their inputs")
    .action(async ({ json }) => (await import("../commands/actions.ts")).listActions(invocation, json));
  withCallOptions(command(program, "run <action> [flags...]", "call an action and print its result")).action(
    async (name, flags) => (await calls()).run(invocation, name, flags),
  );
  withCallOptions(
    command(program, "enqueue <action> [flags...]", "queue an action and print the job's id"),
  ).action(async (name, flags) => (await calls()).enqueue(invocation, name, flags));

  addGenerate(program, invocation);
  command(program, "types", "write nuncio.gen.ts, which types clients and calls by name")
    .option("--check", "write nothing, and exit 1 if it is stale")
    .action(async ({ check }) => (await import("../commands/types.ts")).types(invocation, check));

  const jobCommands = command(program, "jobs", "list, show, wait for, cancel and retry jobs");
  withTenantOption(command(jobCommands, "list", "list jobs, newest first"))
    .option("--state <state>", "only those in this state")
    .option("--action <action>", "only those of this action")
    .option("--limit <n>", "at most this many", wholeNumber("--limit"))
    .action(async (filter) => (await jobs()).list(invocation, filter));
  command(jobCommands, "show <id>", "print a job").action(async (id) => (await jobs()).show(invocation, id));
  command(jobCommands, "wait <id>", "print a job once it has ended; exit 1 unless it completed")
    .option("--timeout <ms>", "give up after this many milliseconds", wholeNumber("--timeout"))
    .action(async (id, { timeout }) => (await jobs()).wait(invocation, id, timeout));
  command(jobCommands, "cancel <id>", "cancel a job").action(async (id) =>
    (await jobs()).cancel(invocation, id),
  );
  command(jobCommands, "retry <id>", "run a failed or cancelled job again").action(async (id) =>
    (await jobs()).retry(invocation, id),
  );

  addDb(program, invocation);
  addTenants(program, invocation);

  const encryptionCommands = command(program, "encryption", "work with encrypted columns");
  command(encryptionCommands, "rotate", "encrypt every value with the first key of ENCRYPTION_KEYS")
    .option("--batch <n>", "rows in each transaction", wholeNumber("--batch"), 500)
    .action(async ({ batch }) => (await import("../commands/encryption.ts")).rotate(invocation, batch));

  const openapiCommands = command(program, "openapi", "work with the app's OpenAPI document");
  command(openapiCommands, "export", "print the OpenAPI document")
    .option("--out <file>", "write it to this file instead")
    .action(async ({ out }) => (await import("../commands/openapi.ts")).exportDocument(invocation, out));
  command(
    openapiCommands,
    "import <document>",
    "write tables, actions and tests from an OpenAPI 3.0 or 3.1 file",
  )
    .option("--resume", "go on from the first phase that did not finish")
    .option("--from-phase <n>", "run phase n, of 1 to 10, and those after it")
    .option("--only-phase <n>", "run phase n alone")
    .option("--dry-run", "show what would be written, and write nothing")
    .action(async (document, flags) =>
      (await import("../commands/openapi-import.ts")).importDocument(invocation, document, flags),
    );

  command(program, "mcp", "serve the app's MCP actions on standard input and output")
    .option("--as <json>", "run each action with this session data")
    .action(async () => {
      if (invocation.options.input !== undefined) throw onlyForActions();
      await (await import("../commands/plugin.ts")).mcp(invocation);
    });

  command(program, "new [dir]", "write a new app in this folder, and install it")
    .option("--auth", "add users, sign-up and sign-in")
    .option("--no-auth", "leave them out, without asking")
    .option("--no-install", "only write the files")
    .option("--nuncio <spec>", "the Nuncio to depend on: a folder, tarball or git URL (default: this one)")
    .action(async (dir, flags) => (await import("../commands/new.ts")).newApp(invocation, dir, flags));

  command(program, "build", "bundle the app for production")
    .option("--out <dir>", "the folder to write (default: dist in the app's folder)")
    .option("--compile", "make one executable that needs no Bun")
    .option("--docs", "include the script of /api/docs, for an app that serves that page in production")
    .action(async (options) => (await import("../commands/build.ts")).build(invocation, version, options));
}
