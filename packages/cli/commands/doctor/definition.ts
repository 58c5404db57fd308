import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

export function addDoctor(program: Command, invocation: Invocation): void {
  command(program, "doctor", "check the app's set-up, and say how to fix it").action(async () =>
    (await import("./doctor.ts")).doctor(invocation),
  );
}
