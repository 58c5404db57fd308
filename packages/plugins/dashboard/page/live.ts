import { type Child, fill, h } from "./dom.ts";
import { failureNotice, skeleton } from "./parts.ts";
import { failureOf } from "./server.ts";

const PAUSE = 3000;
/** Asking again will not mend any other failure, and each would be logged. */
const PASSING = ["UNAVAILABLE", "TIMEOUT", "RATE_LIMITED"];

/**
 * Shows what `load` gives, and loads it again for as long as it is on the page and in sight. It is drawn again
 * only when it has changed, and a failure leaves the last data in place.
 */
export function live<Data>(
  load: () => Promise<Data>,
  draw: (data: Data, reload: () => Promise<void>) => Child[],
): HTMLElement {
  const notice = h("div");
  const content = h("div", { class: "stack" }, skeleton());
  const element = h("div", { class: "stack" }, notice, content);
  let drawn: string | undefined;
  let latest = 0;
  let isStuck = false;

  async function reload(): Promise<void> {
    const turn = ++latest;
    try {
      const data = await load();
      if (turn !== latest) return;
      const text = JSON.stringify(data);
      if (text !== drawn) fill(content, ...draw(data, reload));
      drawn = text;
      isStuck = false;
      fill(notice);
    } catch (thrown) {
      if (turn !== latest) return;
      const failure = failureOf(thrown);
      isStuck = !PASSING.includes(failure.type);
      const again = h("button", { type: "button", "data-key": "again", click: reload }, "Try again");
      fill(notice, failureNotice(failure, again));
      if (drawn === undefined) fill(content);
    }
  }

  const later = (): void => void setTimeout(poll, PAUSE);
  function poll(): void {
    if (!element.isConnected) return;
    if (document.hidden || isStuck) later();
    else reload().then(later);
  }
  reload().then(later);
  return element;
}
