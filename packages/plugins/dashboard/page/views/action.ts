import type { ActionDetails } from "../../wire.ts";
import { fill, h } from "../dom.ts";
import { Inputs } from "../form/inputs.ts";
import { badge, failureNotice, heading, skeleton } from "../parts.ts";
import { linkTo } from "../place.ts";
import { failureOf, get, post, Refused, run } from "../server.ts";
import { Outcome } from "./outcome.ts";

/** The visitor's stay on one action. */
export interface Stay {
  left: AbortSignal;
  afterRun(): void;
}

export function actionView(name: string, stay: Stay): HTMLElement {
  const back = h("a", { class: "back phone-only", href: linkTo("actions") }, "← All actions");
  const element = h("div", { class: "stack" }, back, skeleton());
  get<ActionDetails>(["actions", name]).then(
    (action) => {
      const { route, isStream, description } = action;
      const title = heading(name, route && badge(route, "plain"), isStream && badge("stream", "active"));
      const about = description && h("p", { class: "quiet" }, description);
      fill(element, back, h("div", {}, title, about), ...trial(action, stay));
      // The keyboard goes on from the list to the form, and not through the rest of the list.
      if (document.activeElement?.matches("aside :focus-visible")) {
        element.querySelector<HTMLElement>("input, textarea, select")?.focus();
      }
    },
    (thrown) => fill(element, back, failureNotice(failureOf(thrown))),
  );
  return element;
}

function trial({ name, inputs: schema }: ActionDetails, { left, afterRun }: Stay): HTMLElement[] {
  const inputs = new Inputs(schema);
  const outcome = new Outcome();
  let running: AbortController | undefined;

  async function runNow(params: FormData, signal: AbortSignal): Promise<void> {
    for await (const event of run(name, params, signal)) {
      if (event.is === "error") throw new Refused(event.error);
      outcome.show(event);
    }
  }

  async function enqueue(params: FormData): Promise<void> {
    outcome.enqueued((await post<{ id: string }>(["actions", name, "enqueue"], params)).id);
  }

  async function attempt(work: typeof runNow): Promise<void> {
    const params = running ? undefined : inputs.read();
    if (!params) return;
    const { signal } = setRunning(new AbortController());
    stop.hidden = work === enqueue;
    outcome.begin();
    try {
      await work(params, AbortSignal.any([signal, left]));
    } catch (thrown) {
      if (signal.aborted) outcome.stopped();
      else {
        outcome.failed(failureOf(thrown));
        inputs.blame(failureOf(thrown));
      }
    } finally {
      if (stop.matches(":focus")) start.focus();
      stop.hidden = true;
      setRunning(undefined);
      afterRun();
    }
  }

  function setRunning<State extends typeof running>(state: State): State {
    running = state;
    // A button that was really disabled would drop the keyboard's focus.
    for (const button of [start, later]) button.ariaDisabled = String(state !== undefined);
    return state;
  }

  const start = h("button", { class: "primary" }, "Run");
  const later = h("button", { type: "button", click: () => attempt(enqueue) }, "Enqueue");
  const stop = h("button", { type: "button", hidden: true, click: () => running?.abort() }, "Stop");
  const submit = (event: Event): void => {
    event.preventDefault();
    void attempt(runNow);
  };
  const buttons = h("div", { class: "buttons" }, start, later, stop);
  const form = h("form", { class: "card padded stack", novalidate: true, submit }, inputs.element, buttons);
  return [form, outcome.element];
}
