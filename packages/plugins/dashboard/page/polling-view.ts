import { failureOf } from "./api-client.ts";
import { failureNotice, skeleton } from "./components.ts";
import { type Child, h, setChildren } from "./dom.ts";

const POLL_INTERVAL_MS = 3000;
/** Retrying will not fix any other failure, and each would be logged. */
const RETRYABLE_ERRORS = ["UNAVAILABLE", "TIMEOUT", "RATE_LIMITED"];

/**
 * Shows what `load` returns, and polls for as long as the element is on the page and visible. It is drawn again
 * only when it has changed, and a failure leaves the last data in place.
 */
export function pollingView<Data>(
  load: () => Promise<Data>,
  render: (data: Data, reload: () => Promise<void>) => Child[],
): HTMLElement {
  const notice = h("div");
  const content = h("div", { class: "stack" }, skeleton());
  const element = h("div", { class: "stack" }, notice, content);
  let rendered: string | undefined;
  let latest = 0;
  let hasPermanentError = false;

  async function reload(): Promise<void> {
    const turn = ++latest;
    try {
      const data = await load();
      if (turn !== latest) return;
      const text = JSON.stringify(data);
      if (text !== rendered) setChildren(content, ...render(data, reload));
      rendered = text;
      hasPermanentError = false;
      setChildren(notice);
    } catch (thrown) {
      if (turn !== latest) return;
      const failure = failureOf(thrown);
      hasPermanentError = !RETRYABLE_ERRORS.includes(failure.type);
      const again = h("button", { type: "button", "data-key": "again", click: reload }, "Try again");
      setChildren(notice, failureNotice(failure, again));
      if (rendered === undefined) setChildren(content);
    }
  }

  const later = (): void => void setTimeout(poll, POLL_INTERVAL_MS);
  function poll(): void {
    if (!element.isConnected) return;
    if (document.hidden || hasPermanentError) later();
    else reload().then(later);
  }
  reload().then(later);
  return element;
}
