import { children, type NamedSchema, type Note, plain, type Schema } from "../../model/index.ts";

/** The schemas, each after those that it refers to. It marks the recursive ones, and cuts endless ones. */
export function sortByReferences(schemas: NamedSchema[], notes: Note[]): NamedSchema[] {
  breakEndlessCycles(schemas, notes);
  const uses = new Map(schemas.map((named) => [named, targetsIn(named.schema)]));
  const ordered: NamedSchema[] = [];
  const seen = new Set<NamedSchema>();
  const visit = (named: NamedSchema): void => {
    if (seen.has(named)) return;
    seen.add(named);
    uses.get(named)?.forEach(visit);
    ordered.push(named);
  };
  for (const named of schemas) {
    visit(named);
    const reached = new Set(uses.get(named));
    for (const each of reached) for (const next of uses.get(each) ?? []) reached.add(next);
    named.recursive = reached.has(named);
  }
  return ordered;
}

function targetsIn(schema: Schema): NamedSchema[] {
  return schema.kind === "ref" ? [schema.target] : children(schema).flatMap(targetsIn);
}

/** A schema that is itself, with no property or list between, would be checked for ever. */
function breakEndlessCycles(schemas: NamedSchema[], notes: Note[]): void {
  const open = new Set<NamedSchema>();
  const done = new Set<NamedSchema>();

  function cut(schema: Schema): Schema {
    if (schema.kind === "union" || schema.kind === "intersection") {
      return { ...schema, members: schema.members.map(cut) };
    }
    if (schema.kind !== "ref") return schema;
    if (!open.has(schema.target)) {
      visit(schema.target);
      return schema;
    }
    const message = "This reference leads back to itself with no property between, so it is not checked.";
    notes.push({ kind: "unexpressed", at: schema.at, message });
    return plain(schema.at, { kind: "any" });
  }
  function visit(named: NamedSchema): void {
    if (done.has(named)) return;
    open.add(named);
    named.schema = cut(named.schema);
    open.delete(named);
    done.add(named);
  }
  schemas.forEach(visit);
}
