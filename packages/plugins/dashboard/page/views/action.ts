import type { ActionDetails } from "../../api-types.ts";
import { ApiError, failureOf, get, post, run } from "../api-client.ts";
import { badge, failureNotice, heading, skeleton } from "../components.ts";
import { h, setChildren } from "../dom.ts";
import { Inputs } from "../form/inputs.ts";
import { linkTo } from "../location.ts";
import { ResultPanel } from "./result-panel.ts";

/** What the view of one action needs from the page. */
export interface ViewContext {
  /** Aborts when the visitor leaves the view. */
  viewSignal: AbortSignal;
  afterRun(): void;
}

export function actionView(name: string, context: ViewContext): HTMLElement {
  const back = h("a", { class: "back phone-only", href: linkTo("actions") }, "← All actions");
  const element = h("div", { class: "stack" }, back, skeleton());
  get<ActionDetails>(["actions", name]).then(
    (action) => {
      const { route, isStream, isLive, description } = action;
      const title = heading(
        name,
        route && badge(route, "plain"),
        isStream && badge("stream", "active"),
        isLive && badge("live", "active"),
      );
      const about = description && h("p", { class: "quiet" }, description);
      setChildren(element, back, h("div", {}, title, about), ...runForm(action, context));
      // The keyboard goes on from the list to the form, and not through the rest of the list.
      if (document.activeElement?.matches("aside :focus-visible")) {
        element.querySelector<HTMLElement>("input, textarea, select")?.focus();
      }
    },
    (thrown) => setChildren(element, back, failureNotice(failureOf(thrown))),
  );
  return element;
}

function runForm(
  { name, inputs: schema }: ActionDetails,
  { viewSignal, afterRun }: ViewContext,
): HTMLElement[] {
  const inputs = new Inputs(schema);
  const resultPanel = new ResultPanel();
  let running: AbortController | undefined;

  async function runNow(params: FormData, signal: AbortSignal): Promise<void> {
    for await (const event of run(name, params, signal)) {
      if (event.is === "error") throw new ApiError(event.error);
      resultPanel.show(event);
    }
  }

  async function enqueue(params: FormData): Promise<void> {
    resultPanel.enqueued((await post<{ id: string }>(["actions", name, "enqueue"], params)).id);
  }

  async function attempt(work: typeof runNow): Promise<void> {
    const params = running ? undefined : inputs.read();
    if (!params) return;
    const { signal } = setRunning(new AbortController());
    stop.hidden = work === enqueue;
    resultPanel.begin();
    try {
      await work(params, AbortSignal.any([signal, viewSignal]));
    } catch (thrown) {
      if (signal.aborted) resultPanel.stopped();
      else {
        resultPanel.failed(failureOf(thrown));
        inputs.showErrors(failureOf(thrown));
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
    for (const button of [start, enqueueButton]) button.ariaDisabled = String(state !== undefined);
    return state;
  }

  const start = h("button", { class: "primary" }, "Run");
  const enqueueButton = h("button", { type: "button", click: () => attempt(enqueue) }, "Enqueue");
  const stop = h("button", { type: "button", hidden: true, click: () => running?.abort() }, "Stop");
  const submit = (event: Event): void => {
    event.preventDefault();
    void attempt(runNow);
  };
  const buttons = h("div", { class: "buttons" }, start, enqueueButton, stop);
  const form = h("form", { class: "card padded stack", novalidate: true, submit }, inputs.element, buttons);
  return [form, resultPanel.element];
}
