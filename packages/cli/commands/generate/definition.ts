import type { Command } from "commander";
import type { GeneratorKind } from "../../../tooling/scaffold/index.ts";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

const FIELDS = `A field is name:type, and a string if it has no type.
  types      string text int number bigint boolean date uuid email json enum:a,b
  optional   draft:boolean?  or  draft:boolean:optional
  arrays     tags:string[]   or  tags:string:array`;
const TASK_INPUTS = `${FIELDS}\n  inputs     token:secret`;
const INPUTS = `${TASK_INPUTS}  avatar:file

A :param or *rest in --route becomes a string input, unless a field gives its type.`;
const COLUMNS = `${FIELDS}\n  columns    slug:text:unique  rank:int:index  author:references:users  id:uuid  price:money
  onDelete   post:references:onDelete=cascade, restrict, set-null or no-action

Each reference also gets Drizzle relations, in both directions.`;

/** Adds `generate` and its kinds. */
export function addGenerate(program: Command, invocation: Invocation): void {
  const parent = command(program, "generate", "write an action, a table or another part, with its test");

  function kind(name: GeneratorKind, summary: string, example: string, fields?: string): Command {
    const usage = `${name} <name>${fields ? " [fields...]" : ""}`;
    const help = [summary, fields, `Example:\n  nuncio generate ${name} ${example}`]
      .filter(Boolean)
      .join("\n\n");
    const subcommand = command(parent, usage, help)
      .summary(summary)
      .option("--dry-run", "print the files and write nothing")
      .option("--force", "overwrite files, and use a name that is taken");
    return subcommand.action(async () => {
      const [given = "", ...rest] = subcommand.args;
      const { generate } = await import("./generate.ts");
      await generate(invocation, name, { ...subcommand.opts(), name: given, fields: rest });
    });
  }

  kind("action", "an action, in actions/", 'post:publish title token:secret --route "POST /posts"', INPUTS)
    .option("--route <route>", 'serve it over HTTP and WebSocket, as in "GET /posts/:id"')
    .option("--description <text>", "what it does");
  kind("task", "an action for background jobs, in actions/", "posts:prune --every 1h", TASK_INPUTS)
    .option("--every <interval>", "run it every 30s, 5m, 2h, 1d or the like")
    .option("--cron <pattern>", 'run it on a schedule, as in "30 4 * * *"')
    .option("--timezone <zone>", "the time zone of --cron (default: UTC)")
    .option("--queue <name>", "the queue that its jobs wait in")
    .option("--description <text>", "what it does");
  kind("table", "a Drizzle table, in schema/", "posts title:text author:references:users", COLUMNS).option(
    "--join",
    "a join table: its two references are its primary key, and cascade on delete",
  );
  kind("resource", "a table, its migration and its five actions", "posts title:text 'body:text?'", COLUMNS);
  kind("channel", "a channel for sockets, in channels/", '"room:*"').option(
    "--description <text>",
    "what it carries",
  );
  kind("middleware", "code that runs around actions, in middleware/", "audit");
  kind("initializer", "code that starts and stops with the app, in initializers/", "search-index");
  kind("plugin", "a plugin, in plugins/", "metrics");
  command(parent, "auth", "users, with sign-in, email verification and password reset")
    .option("--dry-run", "print the files and write nothing")
    .action(async (options) => (await import("./generate.ts")).generateAuth(invocation, options));
}
