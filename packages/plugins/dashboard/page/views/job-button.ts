import type { JobRow, JobState } from "../../api-types.ts";
import { failureOf, post } from "../api-client.ts";
import { toast } from "../components.ts";
import { type Child, h } from "../dom.ts";

/** Retries or cancels, whichever the job's state allows. */
export function jobButton(
  { id, action, state }: Omit<JobRow, "summary">,
  reload: () => Promise<void>,
): Child {
  if (state === "completed") return undefined;
  const canRetry = state === "failed" || state === "cancelled";

  async function click(): Promise<void> {
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    try {
      const job = await post<{ state: JobState }>(["jobs", id, canRetry ? "retry" : "cancel"]);
      if (canRetry) toast(`Retrying ${action}.`);
      else
        toast(
          job.state === "active" ? `Asked ${action} to stop. It is still running.` : `Cancelled ${action}.`,
        );
    } catch (thrown) {
      toast(failureOf(thrown).message);
    }
    await reload();
    button.ariaDisabled = null;
  }

  const button = h(
    "button",
    { type: "button", "data-key": `button ${id}`, click },
    canRetry ? "Retry" : "Cancel",
  );
  return button;
}
