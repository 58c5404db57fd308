import type { JobStep } from "../../api-types.ts";
import { failureOf, post } from "../api-client.ts";
import { badge, table, toast } from "../components.ts";
import { type Child, h } from "../dom.ts";
import { duration, exactTime, timeFromNow } from "../time.ts";

const KINDS = { step: "Step", sleep: "Sleep", signal: "Signal" };
const TONES: Partial<Record<JobStep["state"], string>> = { running: "active", waiting: "delayed" };

export function stepsTable(steps: JobStep[]): Child {
  const rows = steps.map((step) => [
    h("span", {}, h("code", {}, step.name), step.error && h("small", {}, step.error)),
    KINDS[step.kind],
    badge(step.state === "timedOut" ? "timed out" : step.state, TONES[step.state] ?? step.state),
    String(step.attempts),
    exactTime(step.startedAt),
    step.until === undefined ? duration(step.durationMs) : h("span", {}, "Ends ", timeFromNow(step.until)),
  ]);
  return rows.length > 0 && table("steps", ["Name", "Kind", "State", "Attempts", "Started", "Time"], rows);
}

/** Returns a function that draws a form for each awaited signal. A form outlives a redraw, with what was typed in it. */
export function signalForms(jobId: string): (steps: JobStep[], reload: () => Promise<void>) => Child[] {
  const forms = new Map<string, HTMLElement>();
  return (steps, reload) =>
    steps
      .filter(({ kind, state }) => kind === "signal" && state === "waiting")
      .map(({ name }) => {
        const form = forms.get(name) ?? signalForm(jobId, name, `signal-${forms.size}`, reload);
        forms.set(name, form);
        return form;
      });
}

function signalForm(jobId: string, name: string, id: string, reload: () => Promise<void>): HTMLElement {
  const input = h("input", { id, "data-key": id, autocomplete: "off", placeholder: "null" });
  input.addEventListener("input", () => input.setCustomValidity(""));

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    const body = new FormData();
    try {
      body.set("params", JSON.stringify({ name, value: JSON.parse(input.value.trim() || "null") }));
    } catch {
      input.setCustomValidity('Enter JSON, such as {"approved": true} or "text".');
      input.reportValidity();
      return;
    }
    await post(["jobs", jobId, "signal"], body).then(
      () => toast(`Sent ${name}.`),
      (thrown) => toast(failureOf(thrown).message),
    );
    await reload();
  }

  return h(
    "form",
    { class: "card padded stack", submit },
    h("h2", {}, "Waiting for the signal ", h("code", {}, name)),
    h("div", { class: "field" }, h("label", { for: id }, "Value, as JSON"), input),
    h("div", {}, h("button", { class: "primary", "data-key": `send ${id}` }, "Send signal")),
  );
}
