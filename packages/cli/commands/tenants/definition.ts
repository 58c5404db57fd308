import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

const tenants = () => import("./tenants.ts");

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
