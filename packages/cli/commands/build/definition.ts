import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

export function addBuild(program: Command, invocation: Invocation, version: string): void {
  command(program, "build", "bundle the app for production")
    .option("--out <dir>", "a new or empty folder, or an earlier build (default: dist in the app's folder)")
    .option("--compile", "make one executable that needs no Bun")
    .option(
      "--docs",
      "include the script of /api/docs (4.6 MB), for an app that serves that page in production",
    )
    .action(async (options) => (await import("./build.ts")).build(invocation, version, options));
}
