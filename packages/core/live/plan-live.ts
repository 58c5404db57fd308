import { z } from "zod";
import { signedIn } from "../access/signed-in.ts";
import type { ActionMiddleware } from "../actions/action.ts";
import type { Defaults } from "../defaults.ts";
import type { LivePlan } from "../pipeline/call.ts";
import { type ActionParts, composeSteps } from "../pipeline/steps.ts";

const liveSchema = z.union([z.boolean(), z.strictObject({ shared: z.boolean().optional() })]);

/** Undefined for an action that is not live. An action written for 0.1 may have a field `live` of its own. */
export function planLive(
  parts: ActionParts,
  middleware: readonly ActionMiddleware<never>[],
  defaults: Defaults,
  label: string,
): LivePlan | undefined {
  const { live } = parts.definition;
  if (live === undefined || live === false) return undefined;
  const options = liveSchema.safeParse(live).data;
  if (options === undefined || parts.isStream) {
    const problem = options
      ? "A stream cannot be live. Remove `live`."
      : "Set `live` to true or { shared: true }.";
    if (defaults.rules.liveIsAnOption) throw new Error(problem);
    defaults.note("liveIsAnOption", `${label} has a field "live" of its own. Rename it.`);
    return undefined;
  }
  return {
    isShared: typeof options === "object" && options.shared === true,
    checksEachDelivery: middleware.some((each) => each !== signedIn),
    hasBeforeHooks: middleware.some(({ before }) => before),
    withoutMiddleware: composeSteps(parts, []),
  };
}
