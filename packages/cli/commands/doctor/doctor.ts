import { messageOf } from "../../../core/index.ts";
import type { Invocation } from "../../invocation.ts";
import { CHECKS } from "./checks.ts";
import { type CheckResult, DoctorContext } from "./context.ts";

export async function doctor(invocation: Invocation): Promise<void> {
  const context = new DoctorContext(invocation.root, () => invocation.load());
  invocation.onStop = () => context.leave();
  const width = Math.max(...CHECKS.map(({ name }) => name.length)) + 2;
  for (const { name, run } of CHECKS) {
    // Nuncio's own errors already say how to fix their cause.
    const checking = Promise.try(run, context).catch(
      (error): CheckResult => ({ is: "FAIL", text: messageOf(error) }),
    );
    const result = await invocation.unlessAborted(checking);
    if (!result) continue;
    const { is, text, fix } = result;
    if (is === "FAIL") invocation.exitCode = 1;
    const label = is.padEnd(6) + name.padEnd(width);
    const lines = (fix ? `${text}\n${fix}` : text).replaceAll("\n", `\n${" ".repeat(label.length)}`);
    await invocation.output.text(`${label}${lines}\n`);
  }
}
