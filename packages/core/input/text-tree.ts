import { nestingError } from "../json/json.ts";

/** Text from a path, query, form or flags, before a schema says what it means. */
export class TextTree {
  /** One for each time that the key was given. */
  readonly values: (string | Blob)[] = [];
  children: Map<string, TextTree> | undefined;

  static of(value: string | Blob): TextTree {
    const leaf = new TextTree();
    leaf.values.push(value);
    return leaf;
  }

  /** Adds a value under a key such as `name`, `tags[]` or `where[age]`. */
  add(key: string, value: string | Blob, maxDepth: number): void {
    const path = splitKey(key);
    if (path.length > maxDepth) throw nestingError("A key", maxDepth);
    if (path.includes("__proto__")) return;
    if (path.length > 1 && path.at(-1) === "") path.pop();
    let node: TextTree = this;
    for (const step of path) {
      const name = step === "" && node !== this ? String(node.children?.size ?? 0) : step;
      node = node.children?.get(name) ?? node.set(name, new TextTree());
    }
    node.values.push(value);
  }

  /** Replaces whatever the key held. */
  set(key: string, child: TextTree): TextTree {
    this.children ??= new Map();
    this.children.set(key, child);
    return child;
  }

  /** The unconverted text, for a schema that takes anything. */
  plain(): unknown {
    if (!this.children) return this.values.length === 1 ? this.values[0] : this.values;
    return Object.fromEntries([...this.children].map(([key, child]) => [key, child.plain()]));
  }
}

function splitKey(key: string): string[] {
  const open = key.indexOf("[");
  if (open < 1 || !key.endsWith("]")) return [key];
  const steps = key.slice(open + 1, -1).split("][");
  return steps.some((step) => step.includes("[") || step.includes("]"))
    ? [key]
    : [key.slice(0, open), ...steps];
}
