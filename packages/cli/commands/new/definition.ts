import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

export function addNew(program: Command, invocation: Invocation): void {
  command(program, "new [dir]", "write a new app in this folder, and install it")
    .option("--auth", "add users, with sign-in, email verification and password reset")
    .option("--no-auth", "leave them out, without asking")
    .option("--no-install", "only write the files")
    .option("--nuncio <spec>", "the Nuncio to depend on: a folder, tarball or git URL (default: this one)")
    .action(async (dir, flags) => (await import("./new.ts")).newApp(invocation, dir, flags));
}
