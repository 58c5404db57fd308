import type { Failure } from "../api-types.ts";
import { type Child, h, requireElement } from "./dom.ts";
import { json } from "./json.ts";

const TOAST_DURATION_MS = 6000;

export function badge(text: string, tone: string = text): HTMLElement {
  return h("span", { class: `badge ${tone}` }, text);
}

export function heading(title: string, ...more: Child[]): HTMLElement {
  return h("div", { class: "heading" }, h("h1", {}, title), ...more);
}

export function empty(title: string, advice: string): HTMLElement {
  return h("div", { class: "empty" }, h("strong", {}, title), h("p", {}, advice));
}

export function skeleton(): HTMLElement {
  return h("div", { class: "skeleton", role: "status", "aria-label": "Loading" }, h("i"), h("i"), h("i"));
}

export function failureNotice(failure: Failure, ...more: Child[]): HTMLElement {
  const { type, code, message, details, issues = [], requestId } = failure;
  return h(
    "div",
    { class: "failure", role: "alert" },
    h("strong", {}, code ? `${type} (${code})` : type),
    h("p", {}, message),
    // The message already names the first.
    ...issues.slice(1).map((issue) => h("p", {}, `${issue.path.join(".")}: ${issue.message}`)),
    details !== undefined && json(details),
    requestId && h("small", {}, `Request ${requestId}`),
    ...more,
  );
}

/** On a phone each row becomes a card, whose cells carry the names of their columns. */
export function table(kind: string, columns: string[], rows: Child[][]): HTMLElement {
  const cells = (row: Child[]): Child[] =>
    row.map((cell, at) => h("td", { "data-label": columns[at] }, cell));
  return h(
    "table",
    { class: `card ${kind}` },
    h("thead", {}, h("tr", {}, ...columns.map((name) => h("th", { scope: "col" }, name)))),
    h("tbody", {}, ...rows.map((row) => h("tr", {}, ...cells(row)))),
  );
}

export function panel(title: string, ...content: Child[]): HTMLElement {
  return h("section", { class: "card padded stack", "aria-label": title }, h("h2", {}, title), ...content);
}

/** Leaves out a fact that has no value. */
export function factList(facts: Record<string, Child>): HTMLElement {
  const items = Object.entries(facts).map(
    ([name, value]) => value && h("div", {}, h("dt", {}, name), h("dd", {}, value)),
  );
  return h("dl", { class: "card padded facts" }, ...items);
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

export function toast(message: string): void {
  const note = h("p", {}, message);
  requireElement(".toasts").append(note);
  setTimeout(() => note.remove(), TOAST_DURATION_MS);
}
