import { type Input, type Operation, resolved, type Schema } from "../model/index.ts";

/** An operation's inputs, with one for a body that is neither JSON nor a form: text, or else a file. */
export function inputsOf({ inputs, body }: Operation): Input[] {
  if (body?.encoding !== "other" || inputs.some((input) => input.in === "wholeBody")) return inputs;
  const given = resolved(body.schema);
  const isText = given.kind === "string" || /^text\/|[/+]xml$/.test(body.mediaType);
  const schema: Schema =
    given.kind === "string"
      ? body.schema
      : { ...given, kind: "string", format: isText ? undefined : "binary", examples: [] };
  let key = "body";
  while (inputs.some((input) => input.key === key)) key = `${key}Content`;
  return [...inputs, { key, name: key, in: "wholeBody", required: body.required, schema }];
}

/** Where a field of the body is one input with a parameter, only the body's own schema can show it: this names that. */
export function documentedBodyName({ body, inputs, inputsName, method }: Operation): string | undefined {
  const schema = body && !body.inferred && body.encoding !== "other" ? resolved(body.schema) : undefined;
  if (schema?.kind !== "object" || method === "GET" || inputs.some((input) => input.in === "wholeBody"))
    return undefined;
  const isMerged = schema.properties.some(
    ({ name, schema }) =>
      !resolved(schema).readOnly && !inputs.some((input) => input.in === "body" && input.name === name),
  );
  return isMerged ? `${inputsName}Body` : undefined;
}
