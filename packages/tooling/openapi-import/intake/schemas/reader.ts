import { parse } from "node:path";
import {
  annotated,
  type NamedSchema,
  plain,
  type Resolved,
  type Schema,
  unannotated,
} from "../../model/index.ts";
import type { Document } from "../document/document.ts";
import type { DocumentNode } from "../document/node.ts";
import type { Identifiers } from "../names.ts";
import { sortByReferences } from "./cycles.ts";
import { tagged } from "./discriminator.ts";
import { annotationsOf, anyOf, constrains, ownShape } from "./keywords.ts";
import { allOf } from "./merge.ts";
import { KEYWORDS } from "./shapes.ts";

const KNOWN = `$ref $schema $id $comment $defs definitions type format enum const allOf oneOf anyOf discriminator
  title description nullable readOnly writeOnly deprecated default example examples xml
  ${KEYWORDS.map(([, keywords]) => keywords).join(" ")}`;

/** Reads schemas of either version into one form. What a reference points at is read later, so cycles end. */
export class SchemaReader {
  readonly #document: Document;
  readonly #identifiers: Identifiers;
  readonly #named = new Map<string, NamedSchema>();
  readonly #unread = new Map<NamedSchema, DocumentNode>();
  readonly #beingRead = new Set<NamedSchema>();

  constructor(document: Document, identifiers: Identifiers) {
    this.#document = document;
    this.#identifiers = identifiers;
    for (const [, node] of document.root.get("components").get("schemas").entries()) this.#name(node);
  }

  /** Reads what is still unread. Only after this may a reference be resolved. */
  finish(): NamedSchema[] {
    for (const named of this.#unread.keys()) this.#open(named);
    return sortByReferences([...new Set(this.#named.values())], this.#document.notes);
  }

  readonly read = (node: DocumentNode): Schema => {
    if (node.value === false)
      node.unexpressed("A schema that nothing fits is imported as one that anything fits.");
    if (!node.exists || typeof node.value === "boolean") return plain(node.at, { kind: "any" });
    node.noteUnknownFields(KNOWN);
    const ref = node.get("$ref");
    const parts: Schema[] = [
      ...(ref.exists ? [this.#reference(ref)] : []),
      ...node.get("allOf").items().map(this.read),
    ];
    const unions = [this.#union(node, "oneOf"), this.#union(node, "anyOf")].filter(
      (union) => union !== undefined,
    );
    const own = ownShape(node, this.read);
    // A bare `type` beside a reference or a union only repeats what that says.
    const repeats = !constrains(node) && [...parts, ...unions].some(({ kind }) => kind !== "any");
    const merged = allOf(node.at, [...parts, ...(repeats ? [] : [own]), ...unions], this.#resolveSchema);
    const annotations = annotationsOf(node);
    return {
      ...annotated(merged, { ...annotations, nullable: annotations.nullable || own.nullable }),
      at: node.at,
    };
  };

  #union(node: DocumentNode, keyword: "oneOf" | "anyOf"): Schema | undefined {
    const members = node
      .get(keyword)
      .items()
      .map((member) => tagged(this.read(member), member, node.get("discriminator"), this.#resolveSchema));
    return members.length > 0 ? anyOf(node, members, keyword === "oneOf") : undefined;
  }

  #reference(ref: DocumentNode): Schema {
    return { ...unannotated(ref.at), kind: "ref", target: this.#name(this.#document.target(ref)) };
  }

  #name(node: DocumentNode): NamedSchema {
    const known = this.#named.get(node.at);
    if (known) return known;
    const name = String(node.path.findLast((key) => key !== "schema") ?? parse(node.source.file).name);
    const named = {
      name,
      ...this.#identifiers.schema(name),
      schema: plain(node.at, { kind: "any" }),
      recursive: false,
    };
    this.#named.set(node.at, named);
    this.#unread.set(named, node);
    // A component that only points into another file lends that schema its name.
    const [only, ...others] = typeof node.value === "object" ? node.entries() : [];
    if (only?.[0] === "$ref" && others.length === 0) {
      const target = this.#document.target(only[1]);
      if (target.source !== node.source && !this.#named.has(target.at)) {
        this.#named.set(target.at, named);
        this.#unread.set(named, target);
      }
    }
    return named;
  }

  #open(named: NamedSchema): void {
    const node = this.#unread.get(named);
    if (!node) return;
    this.#unread.delete(named);
    this.#beingRead.add(named);
    named.schema = this.read(node);
    this.#beingRead.delete(named);
  }

  readonly #resolveSchema = (start: Schema): Resolved | undefined => {
    const seen = new Set<NamedSchema>();
    let schema = start;
    while (schema.kind === "ref") {
      const { target } = schema;
      if (seen.has(target) || this.#beingRead.has(target)) return undefined;
      seen.add(target);
      this.#open(target);
      schema = annotated(target.schema, schema);
    }
    return schema;
  };
}
