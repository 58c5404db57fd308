import { type Command, Option } from "commander";
import type { Invocation } from "../invocation.ts";
import { UsageError } from "../usage.ts";
import { command } from "./options.ts";

/** Which tenants a `db` command is for. With neither, it is for the shared tables. */
export interface TenantChoice {
  schema?: string[];
  allTenants?: boolean;
}

const tenants = () => import("../commands/tenants.ts");

export function addTenants(program: Command, invocation: Invocation): void {
  const group = command(program, "tenants", "create, list and drop tenants");
  command(group, "create <name>", "make a tenant's schema, and migrate it").action(async (name) =>
    (await tenants()).create(invocation, name),
  );
  command(group, "list", "list the tenants' names").action(async () => (await tenants()).list(invocation));
  command(group, "drop <name>", "delete a tenant and all its data")
    .option("--yes", "do not ask first")
    .action(async (name, { yes }) => (await tenants()).drop(invocation, name, yes));
}

export function withTenantChoice(command: Command): Command {
  return command
    .option("--schema <names>", "for these tenants, separated by commas", addNames)
    .addOption(new Option("--all-tenants", "for every tenant").conflicts("schema"));
}

export function choosesTenants({ schema, allTenants }: TenantChoice): boolean {
  return schema !== undefined || allTenants === true;
}

function addNames(text: string, earlier: string[] = []): string[] {
  const names = text.split(",").map((name) => name.trim());
  if (names.includes("")) throw new UsageError("--schema takes tenants' names, as in --schema acme,globex.");
  return [...earlier, ...names];
}
