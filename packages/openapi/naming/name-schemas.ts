import { byKey, mapValues } from "../../core/index.ts";
import { type JsonSchema, orNull } from "../../support/json-schema/index.ts";
import { chooseNames } from "./choose-names.ts";
import { COMPONENTS, SchemaGraph, type SchemaNode } from "./schema-graph.ts";
import type { SourceNames } from "./source-names.ts";
import { mapSchemasIn, mapSubschemas, withoutHints } from "./subschemas.ts";

/** The parts of a document that hold schemas. */
export interface SchemaHolders {
  paths: Record<string, Record<string, Record<string, unknown>>>;
  responses: Record<string, object>;
  schemas: Record<string, JsonSchema>;
}

/** Makes a component of each schema that has a name in the source or is used in several places. */
export function withNamedSchemas(holders: SchemaHolders, source: SourceNames): SchemaHolders {
  const graph = new SchemaGraph(holders.schemas);
  const withNodes = mapSchemas(holders, (schema, section, operationId) =>
    graph.add(schema, {
      operationId,
      section: section === "parameters" || section === "requestBody" ? section : "responses",
    }),
  );
  const components = [...chooseNames(graph, source)]
    .sort(byKey)
    .map(([name, nodes]) => ({ name, nodes, annotations: componentAnnotations(nodes) }));
  const componentOf = new Map(components.flatMap((each) => each.nodes.map((node) => [node, each] as const)));

  const resolve = (schema: JsonSchema): JsonSchema => {
    const { $ref, ...here } = schema;
    const node = typeof $ref === "number" ? graph.nodes[$ref] : undefined;
    if (!node) return withNullAsType(mapSubschemas(schema, resolve));
    const component = componentOf.get(node);
    if (!component) return { ...resolve(node.body), ...here };
    const own = Object.entries(here).filter(
      ([key, value]) => !Bun.deepEquals(value, component.annotations[key]),
    );
    return { $ref: COMPONENTS + component.name, ...Object.fromEntries(own) };
  };
  const schemas = components.map(({ name, nodes, annotations }) => [
    name,
    { ...resolve(nodes[0]?.body ?? {}), ...annotations },
  ]);
  return { ...mapSchemas(withNodes, resolve), schemas: Object.fromEntries(schemas) };
}

/** Leaves each schema where it is. An inferred one has hints whether or not they are wanted. */
export function withoutNameHints(holders: SchemaHolders): SchemaHolders {
  return { ...mapSchemas(holders, withoutHints), schemas: mapValues(holders.schemas, withoutHints) };
}

function mapSchemas(
  { paths, responses }: Omit<SchemaHolders, "schemas">,
  replace: (schema: JsonSchema, section: string, operationId: string) => JsonSchema,
): Omit<SchemaHolders, "schemas"> {
  return {
    // First, so that an app's schema cannot take the name of the error envelope.
    responses: mapValues(responses, (response) =>
      mapSchemasIn(response, (schema) => replace(schema, "", "")),
    ),
    paths: mapValues(paths, (item) =>
      mapValues(item, (operation) =>
        mapSchemasIn(operation, (schema, section) =>
          replace(schema, section, String(operation["operationId"])),
        ),
      ),
    ),
  };
}

/** Joins a nullable object that got no name with its `null` again. */
function withNullAsType(schema: JsonSchema): JsonSchema {
  const { anyOf, ...annotations } = schema;
  const [object, ...others] = Array.isArray(anyOf) ? anyOf : [];
  const isNullable = object?.type === "object" && Bun.deepEquals(others, [{ type: "null" }]);
  return isNullable ? { ...orNull(object), ...annotations } : schema;
}

/** Those that hold at every use. The rest stay beside each reference. */
function componentAnnotations(nodes: SchemaNode[]): JsonSchema {
  const declared = nodes.filter(({ isComponent }) => isComponent);
  const [first, ...others] = declared.length > 0 ? declared : nodes;
  const common = Object.entries(first?.annotations ?? {}).filter(
    ([key, value]) =>
      (first?.isComponent || !/^(?:default|deprecated|readOnly|writeOnly)$/.test(key)) &&
      others.every(({ annotations }) => Bun.deepEquals(annotations[key], value)),
  );
  return Object.fromEntries(common);
}
