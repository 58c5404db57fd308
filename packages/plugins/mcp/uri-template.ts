/** A variable and its text. */
export type Pair = [name: string, value: string];

const QUERY = /\{\?([^{}]*)\}$/;
const VARIABLE = /\{(\+?)([^{}]*)\}/;
const NAME = /^\w+$/;
const FORMS = "Use {name}, a last {+name} that may hold slashes, and a closing {?name,other}";

/**
 * The part of RFC 6570 that can be matched in one way only. The SDK's matcher leaves values encoded,
 * and wants every query variable, in order.
 */
export class UriTemplate {
  readonly inPath: string[] = [];
  readonly inQuery: string[];
  /** The same for two templates that match the same URIs. */
  readonly shape: string;
  /** Of two that match, the one with more fixed text is meant. */
  readonly fixedLength: number;
  readonly #pattern: RegExp;

  constructor(template: string) {
    const path = template.replace(QUERY, "");
    this.inQuery = QUERY.exec(template)?.[1]?.split(",") ?? [];
    if (!/^[a-z][a-z\d+.-]*:/i.test(path)) throw new Error('It needs a scheme, as in "app://users/{user}".');
    // Fixed text, and then an operator, a name and fixed text for each variable.
    const [start = "", ...rest] = path.split(VARIABLE);
    let pattern = fixed(start);
    this.shape = start;
    this.fixedLength = start.length;
    for (let index = 0; index < rest.length; index += 3) {
      const [operator, name = "", after = ""] = rest.slice(index, index + 3);
      const isLast = index + 3 === rest.length;
      if (!isLast && operator) throw new Error(`{+${name}} must be its last variable before the query.`);
      if (!isLast && !after.includes("/")) throw new Error("Put a slash between any two variables.");
      this.inPath.push(name);
      pattern += (operator ? "(.+)" : "([^/]+)") + fixed(after);
      this.shape += `{${operator}}${after}`;
      this.fixedLength += after.length;
    }
    const names = [...this.inPath, ...this.inQuery];
    const invalid = names.find((name) => !NAME.test(name));
    if (invalid !== undefined) throw new Error(`"${invalid}" is not a variable's name. ${FORMS}.`);
    if (new Set(names).size < names.length) throw new Error("It names a variable twice.");
    this.#pattern = new RegExp(`^${pattern}$`);
  }

  get hasVariables(): boolean {
    return this.inPath.length + this.inQuery.length > 0;
  }

  /** The variables, decoded. Undefined if the URI is another's, or its escapes are broken. */
  match(uri: string): Pair[] | undefined {
    const [, path = "", query = ""] = /^([^?#]*)(?:\?([^#]*))?/.exec(uri) ?? [];
    const values = this.#pattern.exec(path)?.slice(1);
    if (!values) return undefined;
    try {
      const pairs = this.inPath.map((name, index): Pair => [name, decodeURIComponent(values[index] ?? "")]);
      for (const item of query.split("&")) {
        const [name = "", ...value] = item.split("=").map(decodeURIComponent);
        if (this.inQuery.includes(name)) pairs.push([name, value.join("=")]);
      }
      return pairs;
    } catch {
      return undefined;
    }
  }
}

function fixed(text: string): string {
  if (/[{}?#]|[^!-~]/.test(text)) throw new Error(`"${text}" cannot be part of it. ${FORMS}.`);
  return text.replace(/[$()*+.[\\\]^|]/g, "\\$&");
}
