import { type Command, Option } from "commander";
import type { Invocation } from "../../invocation.ts";
import { positiveInteger } from "../../usage.ts";
import { command, withTenantOption } from "../options.ts";
import { choosesTenants, withTenantChoice } from "./tenant-options.ts";

const db = () => import("./db.ts");
const dbTenants = () => import("./tenants.ts");

export function addDb(program: Command, invocation: Invocation): void {
  const dbCommands = command(program, "db", "migrate, seed and import into the database");
  dbCommands.addHelpText(
    "after",
    "\nA mistake in an action is only a warning to these commands, except seed.",
  );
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
    .option("--steps <n>", "undo this many", positiveInteger("--steps"), 1)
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
  command(dbCommands, "adopt", "take over a database that drizzle-kit or a person has built")
    .option("--dry-run", "print what it would do, and write nothing")
    .action(async (flags) => (await import("./adopt.ts")).adopt(invocation, flags));
  withTenantOption(command(dbCommands, "seed", "run seed.ts, or add made-up rows"))
    .option("--fake <n>", "add this many made-up rows to each table instead", positiveInteger("--fake"))
    .action(async ({ fake }) =>
      fake ? (await import("./fake.ts")).fake(invocation, fake) : (await db()).seed(invocation),
    );
  command(
    dbCommands.enablePositionalOptions(),
    "embedded <program> [args...]",
    "run psql, pg_dump or the like on the embedded Postgres",
  )
    .passThroughOptions()
    .action(async (name, args) => (await import("./embedded.ts")).runOnEmbedded(invocation, name, args));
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
    .action(async (source, flags) => (await import("./import.ts")).importFrom(invocation, source, flags));
}
