import { type Entry, lines, literal, object, snakeCase } from "../../scaffold/index.ts";
import {
  type Api,
  type Json,
  type Note,
  type Property,
  propertiesOf,
  resolved,
  type Schema,
} from "../model/index.ts";
import { fits } from "./value-fits-schema.ts";
import type { ZodWriter } from "./writer.ts";

/** What fills a text field, by its name. Any other that is required gets the message. */
const TEXTS: [RegExp, string][] = [
  [/(request|trace|correlation)_id$/, "error.requestId"],
  [/^(timestamp|time)$/, "new Date().toISOString()"],
  [/^(path|instance)$/, "new URL(context.request.url).pathname"],
  [/^(http_)?status(_code)?$/, "String(status)"],
  [/(^|_)(code|type|name|kind)$/, "error.code ?? error.type"],
  [/(message|msg|description|details?|title|reason|error|text)$/, "error.message"],
];
/** Which of an enum's codes a failure gets. */
const CODES: [string, RegExp][] = [
  ["status === 401", /unauth/i],
  ["status === 403", /forbidden|denied/i],
  ["status === 404", /not.?found/i],
  ["status === 409", /conflict|exists|duplicate/i],
  ["status === 429", /rate.?limit|too.?many/i],
  ["status < 500", /invalid|validation|bad.?request/i],
];
const ISSUES =
  'const issues = error.issues ?? [{ path: error.key?.split(".") ?? [], message: error.message }];';

/** The code of a value that tells of the error, or within a list, of one `issue`. Undefined if none would fit. */
function fieldCode(
  { name, schema, required }: Property,
  isIssue: boolean,
  depth: number,
): string | undefined {
  const [shape, words] = [resolved(schema), snakeCase(name)];
  if (shape.kind === "string" && shape.format === "date-time") return "new Date().toISOString()";
  if (shape.kind === "string" && !shape.format && !shape.pattern) {
    if (isIssue && /^(field|param(eter)?|property|path|name|key)$/.test(words)) return 'issue.path.join(".")';
    const text =
      TEXTS.find(([pattern]) => pattern.test(words))?.[1] ?? (required ? "error.message" : undefined);
    return isIssue ? text?.replace("error.message", "issue.message") : text;
  }
  if (shape.kind === "enum" && shape.values.length > 1 && /(^|_)(code|type|kind)$/.test(words)) {
    const codes = CODES.flatMap(([test, pattern]) => {
      const value = shape.values.find((each) => pattern.test(String(each)));
      return value === undefined ? [] : `${test} ? ${literal(value)} : `;
    });
    const other = shape.values.find((each) => /internal|server|unknown|unexpected/i.test(String(each)));
    if (other !== undefined && codes.length > 0) return codes.join("") + literal(other);
  }
  if (/status|code|^error$/.test(words) && shape.kind === "number" && fits(500, shape)) return "status";
  const isForIssues =
    !isIssue && (required || /error|issue|detail|message|violation|invalid|field/.test(words));
  const item =
    isForIssues &&
    shape.kind === "array" &&
    fieldCode({ name, schema: shape.items, required: true }, true, depth + 1);
  // A list of texts has no other place for the field's name.
  if (item === "issue.message")
    return 'issues.map(({ path, message }) => (path[0] ? [path.join("."), message].join(": ") : message))';
  if (item)
    return `issues.map((${item.includes("issue.") ? "issue" : ""}) => ${item[0] === "{" ? `(${item})` : item})`;
  if (shape.kind === "object" && depth < 4 && shape.properties.length > 0) {
    const entries = shape.properties.map(
      (each): Entry => [each.name, fieldCode(each, isIssue, depth + 1) ?? ""],
    );
    const isWhole = shape.properties.every((each, index) => !each.required || entries[index]?.[1]);
    const filled = entries.filter(([, code]) => code);
    return isWhole && filled.length > 0 ? object(filled) : undefined;
  }
  const values =
    isForIssues && shape.kind === "object" && typeof shape.additional === "object" && shape.additional;
  const each =
    values &&
    (fits("a", values) ? "own[0]?.message" : fits(["a"], values) && "own.map(({ message }) => message)");
  const groups = 'Map.groupBy(issues, ({ path }) => String(path.at(-1) ?? "request"))';
  if (each) return `Object.fromEntries([...${groups}].map(([key, own]) => [key, ${each}]))`;
  const constants: Json[] = shape.kind === "enum" && shape.values.length === 1 ? [...shape.values] : [];
  if (/^(success|ok|status)$/.test(words)) constants.push(false, "error");
  if (required) constants.push(null, [], {});
  const constant = constants.find((each) => fits(each, schema));
  return constant === undefined ? undefined : literal(constant);
}

/**
 * The declaration of `errorFormat`, for the body that most of the document's failures have.
 *
 * Fields are filled by name, such as `message`, `code` and `errors`, and an enum of codes by the status. A schema with
 * `type`, `title` and `status` becomes `problemDetails`. Invalid input gets 400 if the document lists that and never
 * 422.
 */
export function errorFormatCode({ operations }: Api, writer: ZodWriter, notes: Note[]): string | undefined {
  const failures = operations.flatMap(({ responses }) => responses.filter(({ status }) => status >= "4"));
  const namesOf = (schema?: Schema): string[] =>
    (schema ? propertiesOf(schema) : []).map(({ name }) => name).sort();
  const described = failures.flatMap(({ schema }) => (schema && namesOf(schema).length > 0 ? schema : []));
  const forms = [...Map.groupBy(described, (schema) => namesOf(schema).join()).values()];
  const [schema, ...others] = forms.sort((a, b) => b.length - a.length).flatMap((each) => each[0] ?? []);
  if (!schema) return undefined;
  const isProblem = ["type", "title", "status"].every((name) => namesOf(schema).includes(name));
  const body = fieldCode({ name: "", schema, required: true }, false, 0) ?? "";
  const isFilled = isProblem || /\.message|message \}/.test(body);
  const message = `Failures have ${isFilled ? `the schema at ${schema.at}` : "Nuncio's envelope"}, and not this one${isFilled ? "" : ", as its fields cannot be filled by their names. Set web.formatError"}.`;
  for (const { at } of isFilled ? others : [schema]) notes.push({ kind: "unexpressed", at, message });
  if (!isFilled) return undefined;
  const lists = (status: string): boolean => failures.some((each) => each.status === status);
  const invalid = lists("400") && !lists("422") ? 'error.type === "VALIDATION" ? 400 : ' : "";
  const result = isProblem ? "...problemDetails(error, { ...context, status })" : `body: ${body}`;
  const statements = lines(`const status = ${invalid}context.status;`, /\bissues[.,]/.test(result) && ISSUES);
  const isReady = isProblem && !invalid;
  const formatter = isReady
    ? "problemDetails"
    : `(error, context) => {\n${statements}\nreturn { ${result}, status };\n}`;
  return `const formatError: ErrorFormatter = ${formatter};

/** HTTP errors, as the document describes them. */
export const errorFormat = { formatError${isReady ? "" : `, errorSchema: ${writer.schema(schema, "output")}`} };`;
}
