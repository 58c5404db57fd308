import { h } from "./dom.ts";

const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*":?|-?\d[\d.e+-]*|true|false|null)/;
/** Above this many characters, an element for each token would freeze the page. */
const MAX_HIGHLIGHTED_LENGTH = 50_000;

export function json(value: unknown, indent = 2): HTMLElement {
  const text = JSON.stringify(value, null, indent) ?? "";
  const pieces = text.length > MAX_HIGHLIGHTED_LENGTH ? [text] : text.split(TOKEN);
  const shown = pieces.map((piece, index) =>
    index % 2 ? h("span", { class: kindOf(piece) }, piece) : piece,
  );
  return h("pre", { class: "json" }, ...shown);
}

function kindOf(token: string): string {
  if (token === '"[[secret]]"') return "masked";
  if (token.endsWith(":")) return "key";
  return token.startsWith('"') ? "text" : "literal";
}
