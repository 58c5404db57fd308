import type { PreparedAction, Schema } from "../../core/index.ts";

/** What an action takes and returns, as JSON Schema 2020-12 of the serialized values. Each is self-contained. */
export interface ActionDescription {
  /** Always has `type: "object"` at its root. */
  inputs: Record<string, unknown>;
  /** Of the result, or of each chunk. Undefined when the action declares no `outputs`. */
  outputs: Record<string, unknown> | undefined;
  isStream: boolean;
}

export async function describeAction({
  definition,
  outputs,
  isStream,
}: PreparedAction): Promise<ActionDescription> {
  const { Definitions, mayBeAbsent, orNull, JsonSchemaConverter } = await import(
    "../../support/json-schema/index.ts"
  );
  const standalone = (schema: Schema, side: "input" | "output"): Record<string, unknown> => {
    const definitions = new Definitions(undefined, "");
    const { $ref, ...own } = new JsonSchemaConverter(side, definitions).of(schema);
    const $defs = definitions.all();
    // A named or recursive root is a reference, and readers look for `type` and `properties` at the top.
    const root = { ...(typeof $ref === "string" && $defs[$ref.replace("#/$defs/", "")]), ...own };
    // A result of `undefined` travels as `null`.
    const whole = side === "output" && mayBeAbsent(schema, side) ? orNull(root) : root;
    return JSON.stringify(whole).includes('"$ref":') ? { ...whole, $defs } : whole;
  };
  return {
    inputs: {
      ...(definition.inputs ? standalone(definition.inputs, "input") : { properties: {} }),
      type: "object",
    },
    outputs: outputs && standalone(outputs.schema, "output"),
    isStream,
  };
}
