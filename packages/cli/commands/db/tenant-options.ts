import { type Command, Option } from "commander";
import { UsageError } from "../../usage.ts";

/** Which tenants a `db` command is for. With neither, it is for the shared tables. */
export interface TenantChoice {
  schema?: string[];
  allTenants?: boolean;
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
