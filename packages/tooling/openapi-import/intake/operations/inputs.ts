import { type Body, type Input, resolved, type Schema } from "../../model/index.ts";
import { claimUniqueName, toAsciiCamelCase } from "../names.ts";
import { inputOf } from "./parameters.ts";
import type { ParsedOperation } from "./paths.ts";

/** A name that can stay as it is in a route, so that the served document has the source's path. */
const PLAIN_NAME = /^[A-Za-z][A-Za-z0-9_]*$/;

/** One flat set of inputs. `undeclared` returns the schema of a path parameter that the document does not describe. */
export function inputsOf(
  operation: ParsedOperation,
  body: Body | undefined,
  undeclared: (place: number) => Schema,
): Input[] {
  const { segments, parameters, node } = operation;
  const all = parameters.map(inputOf);
  const declared = (place: Input["in"]): Input[] => all.filter((each) => each.in === place);

  // These keep their names, since callers write them. The last of the path's says which row is meant.
  const last = segments.at(-1);
  const owners = new Map(last?.isParameter && PLAIN_NAME.test(last.text) ? [[last.text, "path"]] : []);
  const fields = bodyFields(operation, body);
  // A field of the body is read from the query too, but not the reverse.
  const query = declared("query").map((each) => fields?.find(({ name }) => name === each.name) ?? each);
  const named = [...query, ...(fields ?? [])].filter(({ name, in: place }) => {
    const owner = owners.get(name);
    if (owner)
      node.unexpressed(
        `${JSON.stringify(name)} is in the ${owner === "path" ? owner : "query"} and in the ${place}: they are one input.`,
      );
    else owners.set(name, place);
    return !owner;
  });

  const taken = new Set([...owners.keys(), "constructor", "prototype"].map((key) => key.toLowerCase()));
  const path = segments
    .filter(({ isParameter }) => isParameter)
    .map(({ text: name }, place): Input => {
      const isOwn = owners.get(name) === "path";
      const key = isOwn
        ? name
        : claimUniqueName(PLAIN_NAME.test(name) ? name : toAsciiCamelCase(name, "param"), taken);
      const input = declared("path").find((each) => each.name === name);
      return { name, in: "path", required: true, schema: undeclared(place), ...input, key };
    });
  const headers = declared("header").map((each) => ({
    ...each,
    key: claimUniqueName(toAsciiCamelCase(each.name, "header"), taken),
  }));
  const inputs = [...path, ...headers, ...named];
  if (!body || fields) return inputs;
  if (body.encoding === "form" || body.encoding === "multipart") {
    node.get("requestBody").unexpressed("A form that is not a list of fields is not read.");
    return inputs;
  }
  const key = claimUniqueName("body", taken);
  // A body that is neither JSON nor a form is text, or else a file.
  const [given, format] = [
    resolved(body.schema),
    /^text\/|[/+]xml$/.test(body.mediaType) ? undefined : "binary",
  ];
  const isOpaque = body.encoding === "other" && given.kind !== "string";
  const schema: Schema = isOpaque ? { ...given, kind: "string", format, examples: [] } : body.schema;
  return [...inputs, { key, name: key, in: "wholeBody", required: body.required, schema }];
}

/** Undefined unless the body is an object with named properties. */
function bodyFields({ node }: ParsedOperation, body: Body | undefined): Input[] | undefined {
  const schema = body && body.encoding !== "other" ? resolved(body.schema) : undefined;
  if (schema?.kind !== "object" || (schema.properties.length === 0 && !body?.inferred)) return undefined;
  if (schema.additional)
    node.get("requestBody").unexpressed("Properties that the body does not name are dropped.");
  return schema.properties
    .filter((property) => !resolved(property.schema).readOnly)
    .map((property) => ({ ...property, key: property.name, in: "body" }));
}
