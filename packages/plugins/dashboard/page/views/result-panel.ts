import type { Failure, RunEvent } from "../../api-types.ts";
import { badge, failureNotice } from "../components.ts";
import { type Child, h, setChildren } from "../dom.ts";
import { json } from "../json.ts";
import { linkTo } from "../location.ts";

/** An endless stream must not fill the browser's memory. */
const MAX_CHUNKS = 500;

/** Shows the result of an action's last run. */
export class ResultPanel {
  readonly #status = h("div", { class: "heading", role: "status" });
  readonly #chunks = h("ol", { class: "chunks", tabindex: "0", "aria-label": "Chunks" });
  readonly #body = h("div");
  readonly element: HTMLElement = h(
    "section",
    { class: "card padded stack", "aria-label": "Result", hidden: true },
    this.#status,
    this.#chunks,
    this.#body,
  );
  #began = 0;
  #count = 0;
  #scrolling: number | undefined;

  begin(): void {
    this.#began = performance.now();
    this.#count = 0;
    this.element.hidden = false;
    setChildren(this.#status, h("h2", {}, "Result"), badge("running", "active"));
    setChildren(this.#chunks);
    setChildren(this.#body);
  }

  show(event: Exclude<RunEvent, { is: "error" }>): void {
    if (event.is === "chunk") this.#addChunk(event.value);
    else if (event.is === "response") {
      const kind = `status ${event.status}${event.contentType ? `, ${event.contentType}` : ""}`;
      this.#end(badge("completed"), h("p", {}, `An HTTP response (${kind}). Its body is not shown here.`));
    } else if ("value" in event) this.#end(badge("completed"), json(event.value));
    else
      this.#end(badge("completed"), this.#count === 0 && h("p", { class: "quiet" }, "It returned nothing."));
  }

  enqueued(id: string): void {
    this.#end(badge("enqueued", "waiting"), h("p", {}, "Job ", h("a", { href: linkTo("jobs", id) }, id)));
  }

  failed(failure: Failure): void {
    this.#end(badge("failed"), failureNotice(failure));
  }

  stopped(): void {
    this.#end(badge("cancelled"), undefined);
  }

  #addChunk(value: unknown): void {
    const list = this.#chunks;
    if (this.#scrolling === undefined) {
      const follows = list.scrollHeight - list.scrollTop - list.clientHeight < 40;
      this.#scrolling = requestAnimationFrame(() => {
        this.#scrolling = undefined;
        if (follows) list.scrollTop = list.scrollHeight;
      });
    }
    list.append(h("li", { value: String(++this.#count) }, json(value, 0)));
    if (this.#count === 1) this.#reveal();
    if (this.#count > MAX_CHUNKS) list.firstChild?.remove();
  }

  /** Under a long form, it would otherwise arrive unseen. */
  #reveal(): void {
    this.element.scrollIntoView({ block: "nearest" });
  }

  #end(state: HTMLElement, body: Child): void {
    const took = `${Math.round(performance.now() - this.#began)} ms`;
    const facts =
      this.#count > 0 ? `${this.#count} ${this.#count === 1 ? "chunk" : "chunks"} in ${took}` : took;
    setChildren(this.#status, h("h2", {}, "Result"), state, h("span", { class: "quiet" }, facts));
    setChildren(this.#body, body);
    this.#reveal();
  }
}
