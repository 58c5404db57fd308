import { ErrorType, TypedError } from "../../app/public.ts";
import { HtmlContext, type Place } from "./html-context.ts";

/** Markup that `html` made. Unlike a string, it is not escaped inside another template. */
export interface Html {
  readonly [Symbol.toStringTag]: "Html";
  toString(): string;
}

export class Markup implements Html {
  readonly [Symbol.toStringTag] = "Html";
  readonly #markup: string;
  /** It holds no value, so it can stand anywhere in another template, as if it were written there. */
  readonly isLiteral: boolean;

  constructor(markup: string, isLiteral: boolean) {
    this.#markup = markup;
    this.isLiteral = isLiteral;
  }

  toString(): string {
    return this.#markup;
  }
}

type Value = Html | string | number | bigint | URL | false | null | undefined | readonly Value[];

const URL_ATTRIBUTES = new Set([
  "href",
  "src",
  "action",
  "formaction",
  "background",
  "poster",
  "cite",
  "data",
  "xlink:href",
]);
const SAFE_SCHEMES = ["http", "https", "mailto", "tel", "sms", "cid"];
const INLINE_IMAGE = /^data:image\/(png|gif|jpeg|webp);/;
/** A color, a length or a font's name: nothing that could add a declaration or load a URL. */
const CSS_VALUE = /^(?:[\w #%.,-]|\b(?:rgb|hsl)a?\([\d %.,]*\))*$/;

const MISPLACED: Partial<Record<Place, string>> = {
  tag: 'inside a tag. Put it in a quoted attribute, as in <a href="…">',
  comment: "inside a comment",
  code: "inside <script> or <style>. Use a style attribute",
};

/**
 * A template tag for a mail's HTML, in which every value stays text.
 *
 * Templates and lists of them nest, and `false`, `null` and `undefined` leave nothing. It throws for a `javascript:`
 * link, and for a value in a place where escaping does not make it safe.
 *
 * Links may use `http`, `https`, `mailto`, `tel`, `sms` or `cid`, or a scheme that is written in the template itself. A
 * nested template with no values is allowed anywhere, so write shared styles as one.
 *
 * @example
 * ```ts
 * import { html } from "nuncio/mail";
 *
 * export const list = (names: string[]) => html`<ul>${names.map((name) => html`<li>${name}</li>`)}</ul>`;
 * ```
 */
export function html(literals: TemplateStringsArray, ...values: Value[]): Html {
  if (!Array.isArray(literals?.raw))
    throw new TypeError("html is a template tag: write html`…`, not html(…).");
  const context = new HtmlContext();
  /** The open attribute's value so far, and where the first of the template's values starts in it. */
  let attribute = { text: "", firstValueAt: Infinity };
  const onAttribute = (piece: string, isLast: boolean): void => {
    attribute.text += piece;
    if (!isLast) return;
    if (URL_ATTRIBUTES.has(context.attribute))
      checkUrl(context.attribute, attribute.text, attribute.firstValueAt);
    attribute = { text: "", firstValueAt: Infinity };
  };

  let markup = "";
  for (const [index, raw] of literals.raw.entries()) {
    // A literal with an escape that JavaScript does not know, as in C:\users, has only its raw form.
    const literal = literals[index] ?? raw;
    context.read(literal, onAttribute);
    markup += literal;
    if (index === values.length) break;
    const parts = flatten(values[index]);
    if (context.place !== "text" && parts.every((part) => part instanceof Markup && part.isLiteral)) {
      context.read(parts.join(""), onAttribute);
      markup += parts.join("");
      continue;
    }
    const misplaced = MISPLACED[context.place];
    if (misplaced) throw new TypeError(`html cannot put a value ${misplaced}.`);
    if (context.place === "text") {
      markup += parts.map((part) => (part instanceof Markup ? part : Bun.escapeHTML(String(part)))).join("");
      continue;
    }
    const text = attributeText(context.attribute, parts);
    attribute.firstValueAt = Math.min(attribute.firstValueAt, attribute.text.length);
    attribute.text += text;
    markup += Bun.escapeHTML(text);
  }
  // The template around this one takes its next value to be in text.
  if (context.place !== "text")
    throw new TypeError(
      `An html template ends with an unclosed ${context.place === "code" ? "<script> or <style>" : context.place}.`,
    );
  return new Markup(markup, values.length === 0);
}

/** Takes markup as it is, such as the output of a template engine. Never pass it users' text. */
html.raw = (markup: string): Html => {
  if (typeof markup !== "string") throw new TypeError("html.raw takes a string. Is an await missing?");
  return new Markup(markup, true);
};

function flatten(value: Value): Value[] {
  if (Array.isArray(value)) return value.flatMap(flatten);
  if (value === false || value === null || value === undefined) return [];
  const isObject = typeof value === "object" || typeof value === "function";
  if (isObject && !(value instanceof Markup || value instanceof URL)) {
    throw new TypeError(
      `html takes text, numbers, URLs, templates and lists, and got ${value.constructor?.name ?? "an object"}.`,
    );
  }
  return [value];
}

function attributeText(name: string, parts: Value[]): string {
  if (name.startsWith("on") || name === "srcdoc")
    throw new TypeError(`html cannot put a value in ${name}, which holds code.`);
  if (parts.some((part) => part instanceof Markup))
    throw new TypeError(`html cannot put markup in ${name}. Pass text.`);
  const text = parts.join("");
  if (name === "style" && !CSS_VALUE.test(text))
    throw refusal(
      "A value in style must be a color, a length or a name. Write declarations as html`color: red`.",
    );
  return text;
}

/** A scheme that the template itself spells out is its author's choice, unless a value would then be a script. */
function checkUrl(name: string, url: string, firstValueAt: number): void {
  if (firstValueAt === Infinity || (name === "src" && INLINE_IMAGE.test(url))) return;
  // The URL parser skips the spaces and control characters that a browser would. What follows the scheme may not parse.
  const scheme = URL.parse(url.replace(/(?<=:).*/s, "x"))?.protocol.slice(0, -1);
  if (scheme === undefined) {
    if (url === "" || url.startsWith("#")) return;
    throw refusal(
      `A URL in ${name} must be absolute, since a mail has no address of its own. For a path in the app, use publicUrl(path).`,
    );
  }
  if (SAFE_SCHEMES.includes(scheme)) return;
  if (url.indexOf(":") < firstValueAt && !scheme.endsWith("script")) return;
  throw refusal(`A URL in ${name} must start with one of ${SAFE_SCHEMES.join(":, ")}:.`);
}

/** The value may be a user's, and may be private, so the message does not quote it. */
function refusal(message: string): TypedError {
  return new TypedError({ type: ErrorType.VALIDATION, message });
}
