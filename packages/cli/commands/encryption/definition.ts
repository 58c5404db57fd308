import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { positiveInteger } from "../../usage.ts";
import { command } from "../options.ts";

export function addEncryption(program: Command, invocation: Invocation): void {
  const encryptionCommands = command(program, "encryption", "work with encrypted columns");
  command(encryptionCommands, "rotate", "encrypt every value with the first key of ENCRYPTION_KEYS")
    .option("--batch <n>", "rows in each transaction", positiveInteger("--batch"), 500)
    .action(async ({ batch }) => (await import("./encryption.ts")).rotate(invocation, batch));
}
