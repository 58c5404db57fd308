import { type JsonSchema, NAME_HINT, type NameHint } from "../../support/json-schema/index.ts";
import { mapSubschemas } from "./subschemas.ts";

export const COMPONENTS = "#/components/schemas/";

/** Where a schema was found. */
export interface Place {
  operationId: string;
  section: "parameters" | "requestBody" | "responses";
  parent?: SchemaNode;
  /** The nearest property that holds it. */
  property?: string | undefined;
}

/** One occurrence of a schema that could have a name. */
export interface SchemaNode extends Place {
  hint: NameHint | undefined;
  /** Whether it was a component already: it has an id, or is recursive. */
  isComponent: boolean;
  /** The keywords that decide what is valid. Each `$ref` in them is an index of the graph's `nodes`. */
  body: JsonSchema;
  annotations: JsonSchema;
  children: SchemaNode[];
}

const ANNOTATION = /^(?:title|description|default|deprecated|examples|externalDocs|readOnly|writeOnly|x-.+)$/;

/** A document's schemas, taken apart into those that could have a name. */
export class SchemaGraph {
  readonly nodes: SchemaNode[] = [];
  readonly #components: Record<string, JsonSchema>;
  readonly #indexByRef = new Map<string, number>();

  constructor(components: Record<string, JsonSchema>) {
    this.#components = components;
  }

  /** Returns the schema with a reference to a node in place of each such part. */
  add(schema: JsonSchema, place: Place): JsonSchema {
    const { $ref, type, ...rest } = schema;
    if (typeof $ref === "string") {
      const component = this.#components[$ref.slice(COMPONENTS.length)] ?? {};
      const index = this.#indexByRef.get($ref) ?? this.#node(component, place, $ref);
      return { ...this.#refer(index, place), ...schema, $ref: index };
    }
    if (!(NAME_HINT in schema) && !("properties" in schema)) return this.#addParts(schema, place);
    if (!Array.isArray(type) || !type.includes("object"))
      return this.#refer(this.#node(schema, place), place);
    // `User | null` must use the same component as `User`.
    const { $ref: index, ...annotations } = this.#refer(
      this.#node({ type: "object", ...rest }, place),
      place,
    );
    return { anyOf: [{ $ref: index }, { type: "null" }], ...annotations };
  }

  #addParts(schema: JsonSchema, place: Place): JsonSchema {
    return mapSubschemas(schema, (part, property = place.property) => this.add(part, { ...place, property }));
  }

  #refer(index: number, { parent }: Place): JsonSchema {
    const node = this.nodes[index];
    if (node) parent?.children.push(node);
    return { ...node?.annotations, $ref: index };
  }

  #node({ [NAME_HINT]: hint, ...schema }: JsonSchema, place: Place, $ref?: string): number {
    const { annotation = [], body = [] } = Object.groupBy(Object.entries(schema), ([keyword]) =>
      ANNOTATION.test(keyword) ? "annotation" : "body",
    );
    const node: SchemaNode = {
      ...place,
      hint: hint as NameHint | undefined, // Only Nuncio writes this keyword.
      isComponent: $ref !== undefined,
      body: {},
      annotations: Object.fromEntries(annotation),
      children: [],
    };
    const index = this.nodes.push(node) - 1;
    if ($ref) this.#indexByRef.set($ref, index);
    const inside = { ...place, parent: node, property: "properties" in schema ? undefined : place.property };
    const keywords = Object.fromEntries(body);
    node.body = "$ref" in keywords ? this.add(keywords, inside) : this.#addParts(keywords, inside);
    return index;
  }

  /** The nodes in groups that have the same `label` and the same structure at any depth, also through recursion. */
  equalNodes(label: (node: SchemaNode) => unknown): SchemaNode[][] {
    const outline = (node: SchemaNode): string =>
      JSON.stringify([label(node), node.body], (key, value) =>
        key === "$ref" && typeof value === "number" ? 0 : value,
      );
    let groups = [...Map.groupBy(this.nodes, outline).values()];
    // Groups are split by the groups of their children, until none splits.
    for (let count = 0; count < groups.length; ) {
      count = groups.length;
      const groupOf = new Map(groups.flatMap((group, index) => group.map((node) => [node, index] as const)));
      const signature = (node: SchemaNode): string =>
        [node, ...node.children].map((each) => groupOf.get(each)).join();
      groups = [...Map.groupBy(this.nodes, signature).values()];
    }
    return groups;
  }
}
