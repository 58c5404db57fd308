import { type Note, type Operation, type Resource, resolved, type Schema } from "../../model/index.ts";
import { inputsOf } from "../operations/inputs.ts";
import type { ParsedOperation } from "../operations/paths.ts";
import { plain } from "../schemas/schema-builders.ts";
import { tightenToResponse } from "./bounds.ts";
import { inferEntity } from "./entity.ts";
import { type Group, groupsOf, pathPattern, positionOf } from "./groups.ts";
import { type Behaviour, behaviourOf } from "./kinds.ts";
import { type Naming, nounOf } from "./naming.ts";
import { rowIn, rowsIn } from "./rows.ts";

/** A stored resource whose row a path names, and the segment that does so. */
interface Ancestor {
  resource: Resource;
  index: number;
}

export function resourcesOf(parsedOperations: ParsedOperation[], naming: Naming, notes: Note[]): Resource[] {
  const byPathPattern = new Map<string, Resource>();
  for (const group of groupsOf(parsedOperations)) {
    const { segments } = group;
    const above = segments.flatMap(({ isParameter }, index) =>
      isParameter ? [{ resource: byPathPattern.get(pathPattern(segments.slice(0, index))), index }] : [],
    );
    const ancestors = above.filter((each): each is Ancestor => each.resource?.entity !== undefined).reverse();
    // Rows under a parameter that finds nothing could not be kept apart.
    const canStore = group.isCollection && ancestors.length === above.length;
    const noun = nounOf(group);
    const stored = canStore ? inferEntity(group, noun) : undefined;
    const planned = group.parsedOperations.map((operation) => ({
      operation,
      ...behaviourOf(operation, group, stored, noun),
    }));
    const working = planned.filter(({ kind }) => kind !== "other");
    const returned = working.flatMap(
      ({ kind, success: { schema } }) =>
        (kind === "list" ? rowsIn(schema) : rowIn(schema, noun))?.properties ?? [],
    );
    for (const each of working) each.body &&= tightenToResponse(returned, each.body, notes);

    const path = `/${segments.map(({ text, isParameter }) => (isParameter ? `{${text}}` : text)).join("/")}`;
    const resource: Resource = { ...naming.resource(group), path, operations: [] };
    if (stored && working.length > 0) {
      const { named, properties, key } = stored;
      resource.entity = { named, properties, key, ...naming.table(resource) };
      resource.parent = ancestors[0]?.resource;
      const sameSchemaResource =
        named && [...byPathPattern.values()].find(({ entity }) => entity?.named === named);
      const message = `${path} and ${sameSchemaResource?.path} have one schema but a table each. If they are the same rows, join them.`;
      if (sameSchemaResource) notes.push({ kind: "todo", at: named.schema.at, message });
    }
    resource.operations = planned.map(({ operation, ...behaviour }) => ({
      ...operationOf(operation, behaviour, group, resource, ancestors),
      ...naming.operation(operation, behaviour.kind, resource, group),
    }));
    byPathPattern.set(pathPattern(segments), resource);
  }
  return [...byPathPattern.values()];
}

function operationOf(
  operation: ParsedOperation,
  behaviour: Behaviour,
  group: Group,
  resource: Resource,
  ancestors: Ancestor[],
): Omit<Operation, `${string}Name`> {
  const { details, segments, responses } = operation;
  const owners = [...ancestors, { resource, index: group.segments.length }];
  const inputs = inputsOf(operation, behaviour.body, (index) => {
    const key = owners.find((owner) => owner.index === index)?.resource.entity?.key;
    return asInput(key?.schema ?? plain(details.at, { kind: "string" }));
  });
  const keyAt = (index: number): string =>
    inputs.find((input) => input.in === "path" && input.name === segments[index]?.text)?.key ?? "";
  const findsRow = !["list", "create", "other"].includes(behaviour.kind);
  const key = resource.entity?.key;
  const isKeyInBody = findsRow && positionOf(operation, group) !== "item";
  if (key && isKeyInBody && !inputs.some((input) => input.key === key.name)) {
    // It is read-only, but nothing else says which row is meant.
    inputs.push({ key: key.name, name: key.name, in: "body", required: true, schema: asInput(key.schema) });
  }
  const keyInput = isKeyInBody ? key?.name : keyAt(group.segments.length);
  return {
    ...details,
    ...behaviour,
    route: `/${segments.map(({ text, isParameter }, index) => (isParameter ? `:${keyAt(index)}` : text)).join("/")}`,
    resource,
    inputs,
    keyInput: findsRow ? keyInput : undefined,
    parentInputs: ancestors.map((ancestor) => ({
      resource: ancestor.resource,
      input: keyAt(ancestor.index),
    })),
    responses,
  };
}

function asInput(key: Schema): Schema {
  return { ...resolved(key), readOnly: false, nullable: false, default: undefined };
}
