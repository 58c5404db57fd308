import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

export function addVersion(program: Command, invocation: Invocation, version: string): void {
  command(program, "version", "print Nuncio's version").action(() => showVersion(invocation, version));
}

export function showVersion({ output }: Invocation, version: string): Promise<void> {
  return output.text(`${version}\n`);
}
