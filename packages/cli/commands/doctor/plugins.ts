import { withTimeout } from "../../../core/index.ts";
import type { CheckResult, DoctorContext } from "./context.ts";

const TIMEOUT_SECONDS = 15;

/** Tries the service that a plugin is set up with. A start does not, so that it works while the service is down. */
export async function checkService({ app }: DoctorContext, plugin: string): Promise<CheckResult | undefined> {
  const probing = app?.probePlugin(plugin);
  if (!probing) return undefined;
  const text = await withTimeout(TIMEOUT_SECONDS * 1000, probing);
  return text
    ? { is: "ok", text }
    : { is: "FAIL", text: `Its server did not answer in ${TIMEOUT_SECONDS} s.` };
}
