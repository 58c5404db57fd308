import { is, Param, Placeholder, type Query, SQL } from "drizzle-orm";
import { QueryShape, Slot } from "./query-shape.ts";

/** About 10 MB. A query of a page has a few hundred tokens. */
const MAX_WEIGHT = 150_000;
const CHARACTERS_PER_TOKEN = 32;

/** What Drizzle has built for one shape. Each of its parameters is a `Slot`, or a constant of Drizzle's own. */
export interface Template<Extra> extends Query {
  extra: Extra;
}

/** A tree with one level for each token. Most nodes have one child, which needs no map. */
class ShapeNode<Extra> {
  token: unknown;
  child: ShapeNode<Extra> | undefined;
  others: Map<unknown, ShapeNode<Extra>> | undefined;
  template: Template<Extra> | undefined;
}

/**
 * The text of queries, by their shape. Drizzle builds each text once, so it is Drizzle's own. No value and no result
 * is kept. When it is full, it starts again.
 */
export class QueryCache<Extra> {
  /** The tokens that it holds, with text counted by its length. */
  weight = 0;
  #root = new ShapeNode<Extra>();

  /**
   * `build` gets a copy of `options` with no values in it. `identities` are what else its result depends on.
   * Returns undefined for a query that Drizzle must build as usual.
   */
  get<Options>(
    options: Options,
    build: (copy: Options) => Template<Extra>,
    identities: unknown[] = [],
  ): Template<Extra> | undefined {
    const shape = new QueryShape(false);
    shape.options(options);
    if (!shape.isKnown) return undefined;
    const { tokens, values } = shape;
    for (const identity of identities) tokens.push(identity);
    let template = this.#find(tokens);
    if (!template) {
      template = build(new QueryShape(true).options(options) as Options); // It has the same structure.
      this.#add(tokens, template);
    }
    const params = fill(template.params, values);
    return params && { sql: template.sql, params, extra: template.extra };
  }

  #find(tokens: unknown[]): Template<Extra> | undefined {
    let node: ShapeNode<Extra> | undefined = this.#root;
    for (let index = 0; node && index < tokens.length; index++) {
      node = node.child && node.token === tokens[index] ? node.child : node.others?.get(tokens[index]);
    }
    return node?.template;
  }

  #add(tokens: unknown[], template: Template<Extra>): void {
    const texts = [template.sql, ...tokens.filter((token) => typeof token === "string")];
    const weight = tokens.length + texts.join("").length / CHARACTERS_PER_TOKEN;
    if (weight > MAX_WEIGHT / 10) return;
    if (this.weight + weight > MAX_WEIGHT) {
      this.#root = new ShapeNode();
      this.weight = 0;
    }
    this.weight += weight;
    let node = this.#root;
    for (const token of tokens) {
      if (!node.child) Object.assign(node, { token, child: new ShapeNode() });
      if (node.child && node.token === token) node = node.child;
      else {
        node.others ??= new Map();
        node = node.others.getOrInsertComputed(token, () => new ShapeNode());
      }
    }
    node.template = template;
  }
}

/** Undefined if a column encodes its value as SQL, which then is part of the text. */
function fill(slots: unknown[], values: unknown[]): unknown[] | undefined {
  const params: unknown[] = [];
  for (const slot of slots) {
    let value = slot instanceof Slot ? values[slot.index] : slot;
    if (value instanceof Param && !is(value.value, Placeholder)) {
      value = value.value === null ? null : value.encoder.mapToDriverValue(value.value);
      if (is(value, SQL)) return undefined;
    }
    params.push(value);
  }
  return params;
}
