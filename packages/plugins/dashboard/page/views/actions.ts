import type { ActionSummary } from "../../api-types.ts";
import { badge, empty } from "../components.ts";
import { h, setChildren } from "../dom.ts";
import { linkTo } from "../location.ts";
import { actionView, type ViewContext } from "./action.ts";

/** These outlast the view, which is made again for each action. */
let search = "";
let scrolled = 0;

export function actionsView(
  actions: ActionSummary[],
  chosen: string | undefined,
  context: ViewContext,
): HTMLElement[] {
  if (actions.length === 0) {
    return [empty("This app has no actions", "Make one with: nuncio generate action NAME")];
  }
  const detail = chosen
    ? actionView(chosen, context)
    : empty("Choose an action", "Press / to search, and the arrow keys to move through the list.");
  const list = actionList(actions, chosen, context.viewSignal);
  return [h("div", { class: chosen ? "split chosen" : "split" }, list, h("section", {}, detail))];
}

function actionList(
  actions: ActionSummary[],
  chosen: string | undefined,
  viewSignal: AbortSignal,
): HTMLElement {
  const list = h("nav", { "aria-label": "Actions", scroll: () => (scrolled = list.scrollTop) });
  const box = h("input", { type: "search", value: search, placeholder: "Search actions" });
  box.ariaLabel = "Search actions";
  box.dataset["key"] = "search";

  function renderMatches(): void {
    search = box.value;
    const words = search.toLowerCase().split(/\s+/);
    const matches = actions.filter(({ name, description = "", route = "" }) =>
      words.every((word) => `${name} ${description} ${route}`.toLowerCase().includes(word)),
    );
    const links = matches.map(({ name, description, isLive }) =>
      h(
        "a",
        {
          href: linkTo("actions", name),
          "data-key": `to ${name}`,
          "aria-current": name === chosen && "page",
        },
        h("span", {}, h("code", {}, name), isLive && " ", isLive && badge("live", "active")),
        description && h("small", {}, description),
      ),
    );
    setChildren(list, ...links, links.length === 0 && h("p", { class: "quiet" }, "No action matches."));
  }

  function move(event: KeyboardEvent): void {
    const stops: HTMLElement[] = [box, ...list.querySelectorAll("a")];
    const at = stops.findIndex((stop) => stop.matches(":focus"));
    if (event.key === "Enter" && at === 0) stops[1]?.click();
    if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
    event.preventDefault();
    stops[at + (event.key === "ArrowDown" ? 1 : -1)]?.focus();
  }

  function startSearch(event: KeyboardEvent): void {
    if (event.key !== "/" || document.activeElement?.matches("input, textarea, select")) return;
    event.preventDefault();
    box.focus();
    box.select();
  }

  const element = h("aside", { class: "card picker" }, box, list);
  box.addEventListener("input", renderMatches);
  element.addEventListener("keydown", move);
  addEventListener("keydown", startSearch, { signal: viewSignal });
  renderMatches();
  queueMicrotask(() => list.scrollTo(0, scrolled));
  return element;
}
