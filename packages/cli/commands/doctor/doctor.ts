import { messageOf } from "../../../core/index.ts";
import type { Invocation } from "../../invocation.ts";
import { CHECKS } from "./checks.ts";
import { type Finding, Patient } from "./context.ts";

export async function doctor(invocation: Invocation): Promise<void> {
  const patient = new Patient(invocation.root, () => invocation.load());
  invocation.onStop = () => patient.leave();
  const width = Math.max(...CHECKS.map(({ name }) => name.length)) + 2;
  for (const { name, run } of CHECKS) {
    // Nuncio's own errors already say how to mend their cause.
    const checking = Promise.try(run, patient).catch(
      (error): Finding => ({ is: "FAIL", text: messageOf(error) }),
    );
    const finding = await invocation.unlessCutShort(checking);
    if (!finding) continue;
    const { is, text, mend } = finding;
    if (is === "FAIL") invocation.exitCode = 1;
    const label = is.padEnd(6) + name.padEnd(width);
    const lines = (mend ? `${text}\n${mend}` : text).replaceAll("\n", `\n${" ".repeat(label.length)}`);
    await invocation.output.text(`${label}${lines}\n`);
  }
}
