import { Command, Option } from "commander";
import { leaveOutSourceCommands } from "./built.ts";
import { addGenerate } from "./generate-grammar.ts";
import type { Invocation } from "./invocation.ts";
import { addTenants, choosesTenants, withTenantChoice, withTenantOption } from "./tenants-grammar.ts";
import { onlyForActions, UsageError, usageErrorFrom, wholeNumber } from "./usage.ts";

// Each command's code is loaded when it runs, so that a call pays for no other.
const calls = () => import("./commands/call.ts");
const db = () => import("./commands/db.ts");
const dbTenants = () => import("./commands/db-tenants.ts");
const help = () => import("./commands/help.ts");
const jobs = () => import("./commands/jobs.ts");

/** The grammar of the command line, up to an action's name. The action's own flags are read in flags/. */
export function buildProgram(invocation: Invocation, version: string): Command {
  const program = new Command("nuncio")
    .description("Runs the app in the current folder. `nuncio <action>` is short for `nuncio run <action>`.")
    .usage("[options] <action> [flags]\n       nuncio [options] <command>")
    .configureOutput({ writeErr() {} })
    .enablePositionalOptions()
    .helpOption(false);
  const showHelp = async (topic: string[]) => (await help()).showHelp(invocation, program, topic);
  const showVersion = () => invocation.output.text(`${version}\n`);

  const command = (parent: Command, usage: string, description: string): Command =>
    withRoot(parent.command(usage).description(description)).helpOption("-h, --help", "show this help");

  command(program, "start", "serve the app and work its jobs")
    .addOption(new Option("--no-workers", "serve only").conflicts("web"))
    .option("--no-web", "work jobs only")
    .action(async (parts) => {
      invocation.isServer = true;
      await (await import("./commands/start.ts")).start(invocation, parts);
    });
  command(program, "dev", "start the app, and restart it when a file changes")
    .addOption(new Option("--child").hideHelp())
    .action(async ({ child }) => {
      invocation.isServer = true;
      if (child && process.send) await (await import("./dev/serve.ts")).serve(invocation);
      else await (await import("./commands/dev.ts")).dev(invocation);
    });
  command(program, "doctor", "check the app's set-up, and say how to mend it").action(async () =>
    (await import("./commands/doctor.ts")).doctor(invocation),
  );
  command(program, "actions", "list the app's actions")
    .option("--json", "as JSON, with their inputs")
    .action(async ({ json }) => (await import("./commands/actions.ts")).listActions(invocation, json));
  withCallOptions(command(program, "run <action> [flags...]", "call an action and print its result")).action(
    async (name, flags) => (await calls()).run(invocation, name, flags),
  );
  withCallOptions(
    command(program, "enqueue <action> [flags...]", "queue an action and print the job's id"),
  ).action(async (name, flags) => (await calls()).enqueue(invocation, name, flags));

  addGenerate(program, invocation, command);
  command(program, "types", "write nuncio.gen.ts, which types clients and calls by name")
    .option("--check", "write nothing, and exit 1 if it is stale")
    .action(async ({ check }) => (await import("./commands/types.ts")).types(invocation, check));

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

  const dbCommands = command(program, "db", "migrate, seed and import into the database");
  command(dbCommands, "generate [name]", "write a migration for what changed in schema/")
    .option("--empty", "write a blank one, for SQL of your own")
    .addOption(new Option("--tenants", "write a blank one that runs in each tenant").implies({ empty: true }))
    .action(async (name, options) => (await db()).generate(invocation, name, options));
  withTenantChoice(command(dbCommands, "migrate", "apply pending migrations")).action(async (choice) =>
    choosesTenants(choice)
      ? (await dbTenants()).migrate(invocation, choice)
      : (await db()).migrate(invocation),
  );
  withTenantChoice(command(dbCommands, "rollback", "undo the last migration"))
    .option("--steps <n>", "undo this many", wholeNumber("--steps"), 1)
    .action(async ({ steps, ...choice }) =>
      choosesTenants(choice)
        ? (await dbTenants()).rollback(invocation, choice, steps)
        : (await db()).rollback(invocation, steps),
    );
  withTenantChoice(command(dbCommands, "status", "list migrations and their states")).action(
    async (choice) =>
      choosesTenants(choice)
        ? (await dbTenants()).status(invocation, choice)
        : (await db()).status(invocation),
  );
  withTenantOption(command(dbCommands, "seed", "run seed.ts, or add made-up rows"))
    .option("--fake <n>", "add this many made-up rows to each table instead", wholeNumber("--fake"))
    .action(async ({ fake }) =>
      fake ? (await import("./commands/db-fake.ts")).fake(invocation, fake) : (await db()).seed(invocation),
    );
  command(
    dbCommands.enablePositionalOptions(),
    "embedded <program> [args...]",
    "run psql, pg_dump or the like on the embedded Postgres",
  )
    .passThroughOptions()
    .action(async (name, args) =>
      (await import("./commands/db-embedded.ts")).runOnEmbedded(invocation, name, args),
    );
  const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
  withTenantOption(
    command(
      dbCommands,
      "import <source>",
      "copy an SQLite file or a mysql:// database into the app's tables",
    ),
  )
    .option("--dry-run", "find what does not fit, and write nothing")
    .option("--map <old=new>", "give a table, or a table.column, another name (repeatable)", collect)
    .option("--skip <name>", "leave out a table, or a table.column (repeatable)", collect)
    .option("--epoch <table.column=unit>", "read numbers as seconds or milliseconds (repeatable)", collect)
    .option("--timezone <zone>", "the zone of times that have no offset (default: UTC)")
    .action(async (source, flags) =>
      (await import("./commands/db-import.ts")).importFrom(invocation, source, flags),
    );

  addTenants(program, invocation, command);

  const encryptionCommands = command(program, "encryption", "work with encrypted columns");
  command(encryptionCommands, "rotate", "encrypt every value with the first key of ENCRYPTION_KEYS")
    .option("--batch <n>", "rows in each transaction", wholeNumber("--batch"), 500)
    .action(async ({ batch }) => (await import("./commands/encryption.ts")).rotate(invocation, batch));

  const openapiCommands = command(program, "openapi", "work with the app's OpenAPI document");
  command(openapiCommands, "export", "print the OpenAPI document")
    .option("--out <file>", "write it to this file instead")
    .action(async ({ out }) => (await import("./commands/openapi.ts")).exportDocument(invocation, out));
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
      (await import("./commands/openapi-import.ts")).importDocument(invocation, document, flags),
    );

  command(program, "mcp", "serve the app's MCP actions on standard input and output")
    .option("--as <json>", "run each action with this session data")
    .action(async () => {
      if (invocation.options.input !== undefined) throw onlyForActions();
      await (await import("./commands/plugin.ts")).mcp(invocation);
    });

  command(program, "new [dir]", "write a new app in this folder, and install it")
    .option("--auth", "add users, sign-up and sign-in")
    .option("--no-auth", "leave them out, without asking")
    .option("--no-install", "only write the files")
    .option("--nuncio <spec>", "the Nuncio to depend on: a folder, tarball or git URL (default: this one)")
    .action(async (dir, flags) => (await import("./commands/new.ts")).newApp(invocation, dir, flags));

  command(program, "build", "bundle the app for production")
    .option("--out <dir>", "the folder to write (default: dist in the app's folder)")
    .option("--compile", "make one executable that needs no Bun")
    .option("--docs", "include the script of /api/docs, for an app that serves that page in production")
    .action(async (options) => (await import("./commands/build.ts")).build(invocation, version, options));
  command(program, "help [topic...]", "show help for a command or an action").action(showHelp);
  command(program, "version", "print Nuncio's version").action(showVersion);

  // Its help is an ordinary option, since it has to wait for the app to say what plugins add.
  withCallOptions(withRoot(program))
    .option("-h, --help", "show this help")
    .option("-v, --version", "print Nuncio's version")
    .argument("[action]")
    .argument("[flags...]")
    .action(async (name: string | undefined, flags: string[], asked: { help?: true; version?: true }) => {
      if (asked.version) return showVersion();
      if (asked.help || name === undefined) return showHelp(name === undefined ? [] : [name]);
      return (await calls()).runShort(invocation, program, name, flags);
    });

  program.hook("preSubcommand", (_, subcommand) => {
    if (program.opts()["help"]) subcommand.help();
  });
  program.hook("preAction", (_, chosen) => {
    const { root, as, input, tenant } = nearestOptions(chosen);
    Object.assign(invocation.options, { root, as, input, tenant });
    if (tenant !== undefined && !chosen.options.some((option) => option.long === "--tenant")) {
      throw new UsageError(`\`${chosen.name()}\` does not run in a tenant. Leave out --tenant.`);
    }
    const takesParams = chosen.options.some((option) => option.long === "--as");
    if (!takesParams && (as ?? input) !== undefined) throw onlyForActions();
  });
  if (invocation.built) leaveOutSourceCommands(program);
  throwUsageErrors(program);
  return program;
}

function withRoot(command: Command): Command {
  return command.option("--root <dir>", "the app's folder (default: the current one)");
}

function withCallOptions(command: Command): Command {
  return withTenantOption(command)
    .option("--as <json>", "run the action with this session data")
    .option("--input <file>", "read the action's params from a JSON file, or from standard input with -")
    .passThroughOptions();
}

/** An option may be given at any level, and the last one wins. */
function nearestOptions(command: Command): Record<string, unknown> {
  return { ...(command.parent && nearestOptions(command.parent)), ...command.opts() };
}

function throwUsageErrors(command: Command): void {
  command.exitOverride((error) => {
    throw error.exitCode === 0 ? error : usageErrorFrom(error, command);
  });
  command.commands.forEach(throwUsageErrors);
}
