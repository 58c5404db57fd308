import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

export function addBuild(program: Command, invocation: Invocation, version: string): void {
  command(program, "build", "bundle the app for production")
    .option("--out <dir>", "the folder to write (default: dist in the app's folder)")
    .option("--compile", "make one executable that needs no Bun")
    .option("--docs", "include the script of /api/docs, for an app that serves that page in production")
    .action(async (options) => (await import("./build.ts")).build(invocation, version, options));
}
