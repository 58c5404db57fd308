import {
  byName,
  type Entity,
  type Input,
  type Note,
  type Operation,
  type Property,
  plain,
  plainObject,
  propertiesOf,
  type Resource,
  resolved,
  type Schema,
} from "../../model/index.ts";
import { inputsOf } from "../operations/inputs.ts";
import type { ParsedOperation } from "../operations/paths.ts";
import { tightenToResponse } from "./bounds.ts";
import { addProperties, type InferredEntity, inferEntity, isSameEntity } from "./entity.ts";
import { type Group, groupsOf, pathPattern, positionOf } from "./groups.ts";
import { type Behaviour, behaviourOf } from "./kinds.ts";
import { type Naming, nounOf } from "./naming.ts";

/**
 * Paths that reach one schema share its table, and a nested path reaches only its parent's rows. Two collections of one
 * schema get a table each if both have a `POST` and items.
 */
export function resourcesOf(parsedOperations: ParsedOperation[], naming: Naming, notes: Note[]): Resource[] {
  const groups = groupsOf(parsedOperations).map((group) => ({
    group,
    names: naming.resource(group),
    stored: group.isCollection ? inferEntity(group, nounOf(group)) : undefined,
  }));
  for (const [index, { stored, names }] of groups.entries()) {
    // A table that an earlier import made may hold rows, so it stays.
    if (!stored || naming.wasGenerated(names.files.table)) continue;
    const first = groups
      .slice(0, index)
      .find((other) => other.stored && isSameEntity(other.stored, stored))?.stored;
    if (!first) continue;
    addProperties(first.properties, stored.properties);
    // `/favorites` lists some of the posts, and the document does not say which.
    stored.isSubset = stored.noun !== first.noun && !stored.creates && (first.creates || first.hasItems);
    stored.properties = first.properties;
    if (!stored.hasItems) stored.key = first.key;
    first.isPosted = stored.isPosted = first.isPosted || stored.isPosted;
    first.isKept = stored.isKept = first.isKept || stored.isKept;
  }

  const planned = groups.map(({ group, names, stored }) => {
    const behaviours = group.parsedOperations.map((operation) => ({
      operation,
      ...behaviourOf(operation, group, stored),
    }));
    return { group, names, stored, behaviours };
  });
  const entities = new Map<Property[], Entity>();
  const byPathPattern = new Map<string, Resource>();
  for (const { group, names, stored, behaviours } of planned) {
    const { segments } = group;
    const places = segments.flatMap(({ isParameter }, index) => (isParameter ? index : []));
    const above = places.map((index) => byPathPattern.get(pathPattern(segments.slice(0, index))));
    const resource: Resource = { ...names, depth: places.length, operations: [] };
    const related = planned.filter((other) => other.stored?.properties === stored?.properties);
    const returned = related.flatMap((other) => other.behaviours.flatMap((each) => each.returned));
    // A key must also fit the path that finds its row.
    returned.push(...related.flatMap((other) => other.stored?.inPath ?? []));
    if (stored && behaviours.some(({ kind }) => kind !== "other")) {
      const entity = entities.get(stored.properties) ?? entityOf(stored, returned, resource, naming);
      const twin = [...entities.values()].find(
        (other) => other !== entity && other.named && other.named === entity.named,
      );
      const message = `The tables ${entity.exportName} and ${twin?.exportName} have one schema. If they are the same rows, join them.`;
      if (twin) notes.push({ kind: "todo", at: stored.row.schema.at, message });
      entities.set(stored.properties, entity);
      entity.resources.push(resource);
      Object.assign(resource, { entity, key: stored.key, parent: above.findLast((each) => each?.entity) });
    }
    resource.operations = behaviours.map(({ operation, returned: _, ...behaviour }) => {
      const { kind, body } = behaviour;
      if (body && kind !== "other") {
        const wrapped = body.wrapper && [
          { name: body.wrapper, required: true, schema: plainObject(body.schema.at, returned) },
        ];
        behaviour.body = { ...body, schema: tightenToResponse(wrapped || returned, body.schema, notes) };
      }
      return {
        ...operationOf(operation, behaviour, group, resource, above),
        ...naming.operation(operation, kind, resource, group),
      };
    });
    byPathPattern.set(pathPattern(segments), resource);
  }
  return [...byPathPattern.values()];
}

function entityOf(
  { row, properties }: InferredEntity,
  returned: Property[],
  home: Resource,
  naming: Naming,
): Entity {
  // Every response must be able to show every row.
  const held = propertiesOf(tightenToResponse(returned, plainObject(row.schema.at, properties), [], true));
  return {
    named: row.named,
    properties: held.map((each) => ({
      ...each,
      isAlwaysShown: returned.some((other) => other.required && byName([each], other.name)),
    })),
    resources: [],
    home,
    ...naming.table(home),
  };
}

function operationOf(
  operation: ParsedOperation,
  behaviour: Omit<Behaviour, "returned">,
  group: Group,
  resource: Resource,
  above: (Resource | undefined)[],
): Omit<Operation, `${string}Name`> {
  const { details, segments, responses } = operation;
  const { key, depth } = resource;
  const inputs = inputsOf(operation, behaviour.body, (place) =>
    asInput([...above, resource][place]?.key?.schema ?? plain(details.at, { kind: "string" })),
  );
  const path = inputs.filter((input) => input.in === "path");
  const findsRow = !["list", "create", "other"].includes(behaviour.kind);
  const isKeyInBody = key && findsRow && positionOf(operation, group) !== "item";
  const wrapper = inputs.find((input) => input.in === "body" && input.name === behaviour.body?.wrapper);
  if (isKeyInBody && !wrapper && !byName(inputs, key.name)) {
    // It is read-only, but nothing else says which row is meant.
    inputs.push({ key: key.name, name: key.name, in: "body", required: true, schema: asInput(key.schema) });
  }
  if (wrapper) wrapper.required = true;
  const fields = inputs.flatMap((input): Input[] =>
    input !== wrapper
      ? [input]
      : propertiesOf(input.schema)
          .filter(({ schema }) => !resolved(schema).readOnly)
          .map((each) => ({ ...each, key: `${input.key}.${each.name}`, in: "body", wrapper: input.key })),
  );
  const keyOf = (name: string): string | undefined => path.find((input) => input.name === name)?.key;
  return {
    ...details,
    ...behaviour,
    route: `/${segments.map(({ text, isParameter }) => (isParameter ? `:${keyOf(text)}` : text)).join("/")}`,
    resource,
    inputs,
    fields,
    keyInput: isKeyInBody ? byName(fields, key.name) : findsRow ? path[depth] : undefined,
    parentInputs: path.slice(0, depth),
    responses,
  };
}

function asInput(key: Schema): Schema {
  return { ...resolved(key), readOnly: false, nullable: false, default: undefined };
}
