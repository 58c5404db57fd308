import type { Message } from "./message.ts";

const ENTITIES = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" }));

/** The `http` and `https` links of a mail's HTML and then of its text, each once. */
export function linksIn({ html = "", text = "" }: Pick<Message, "html" | "text">): string[] {
  const inHtml: string[] = [];
  new HTMLRewriter()
    .on("a[href]", { element: (link) => void inHtml.push(unescapeHtml(link.getAttribute("href") ?? "")) })
    .transform(html);
  // Punctuation at the end belongs to the sentence.
  const inText = text.match(/https?:\/\/[^\s<>"]*[^\s<>".,;:!?)]/gi) ?? [];
  return [...new Set([...inHtml, ...inText].filter((link) => /^https?:\/\//i.test(link)))];
}

/** The parser gives an attribute as it was written. */
function unescapeHtml(text: string): string {
  return text.replace(/&(?:#(\d{1,5}|x[\da-f]{1,4})|(\w+));/gi, (entity, code?: string, name = "") =>
    code ? String.fromCodePoint(Number(`0${code}`)) : (ENTITIES.get(name) ?? entity),
  );
}
