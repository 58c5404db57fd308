import { lines, quote } from "../../scaffold/index.ts";
import { documentedBodyName } from "../actions/docs.ts";
import {
  generatedFile,
  type NamedSchema,
  type Note,
  namesIn,
  type Operation,
  type Phase,
  resolved,
} from "../model/index.ts";
import { COMPONENTS_FILE, type Component, Components } from "./components.ts";
import { errorFormatCode } from "./error-format.ts";
import type { Side } from "./input-output-variants.ts";
import { PATTERN_FUNCTION } from "./patterns.ts";
import { typeCode } from "./type-code.ts";
import { ZodWriter } from "./writer.ts";

const ERRORS_FILE = "models/error.format.ts";

/** Phase 7: the error format, and the Zod schemas of the document's components, and of each operation's inputs and outputs. */
export const modelsPhase: Phase = ({ api }) => {
  const components = new Components(api.schemas);
  const notes: Note[] = [];
  const writer = new ZodWriter(components, notes);
  const bodies = api.resources.map(({ files, operations }): [string, string[]] => [
    files.models,
    operations.map((operation) => declarations(operation, writer)),
  ]);
  const format = errorFormatCode(api, writer, notes);
  if (format) bodies.push([ERRORS_FILE, [format]]);
  const written: [rank: number, code: string][] = [];
  for (const component of components.asked) {
    writer.rank = component.rank;
    written.push([component.rank, componentCode(component, writer, components)]);
  }
  const ordered = written.sort(([a], [b]) => a - b).map(([, code]) => code);
  if (ordered.length > 0) bodies.push([COMPONENTS_FILE, ordered]);
  const names = [...components.asked].map(({ exportName }) => exportName).join(", ");
  const offered: [string, string][] = [
    ["zod", "z"],
    ["nuncio", "type ErrorFormatter, problemDetails, secret"],
    [COMPONENTS_FILE, names],
  ];
  const files = bodies.map(([path, body]) =>
    generatedFile(path, offered, namesIn(lines(...body)).has("$pattern") && PATTERN_FUNCTION, ...body),
  );
  return {
    files,
    notes,
    settings: format ? [{ key: "web", exportName: "errorFormat", file: ERRORS_FILE }] : [],
  };
};

function declarations(operation: Operation, writer: ZodWriter): string {
  const { inputsName, outputsName, success, body, kind, method } = operation;
  const side: Side = method === "PATCH" || kind === "update" ? "patch" : "input";
  const bodyName = documentedBodyName(operation);
  return lines(
    `export const ${inputsName} = ${inputsCode(operation, side, writer)};`,
    body && bodyName && `export const ${bodyName} = ${writer.schema(body.schema, side)};`,
    success.schema && `export const ${outputsName} = ${writer.schema(success.schema, "output")};`,
  );
}

function inputsCode(operation: Operation, side: Side, writer: ZodWriter): string {
  const { body, inputs } = operation;
  const fields = inputs.map(({ key, required, schema, in: place }) => {
    const isBody = place === "body" || place === "wholeBody";
    return { name: key, required, schema, side: isBody ? side : ("input" as const) };
  });
  const isSpread = body && !inputs.some((input) => input.in === "wholeBody");
  const whole = isSpread ? resolved(body.schema) : undefined;
  if (!body || whole?.kind !== "object") return writer.object(fields, [], undefined, side);
  const bases = body.schema.kind === "ref" ? [body.schema.target] : whole.bases;
  const code = writer.object(fields, bases, whole.additional === false ? false : undefined, side);
  // With no other inputs, the named schema itself keeps its name and description in the served document.
  const alone = /^z\.\w+\(\{\s+\.\.\.([\w$]+)\.shape,\s+\}\)$/.exec(code)?.[1];
  if (body.schema.kind === "ref" && alone && !whole.additional) return alone;
  return whole.description ? `${code}.describe(${quote(whole.description)})` : code;
}

function componentCode(component: Component, writer: ZodWriter, components: Components): string {
  const { named, side, exportName, typeName, id } = component;
  const code = writer.schema(named.schema, side, { meta: [["id", quote(id)]] });
  if (!named.recursive) {
    const type = side === "output" ? `\nexport type ${typeName} = z.infer<typeof ${exportName}>;` : "";
    return `export const ${exportName} = ${code};${type}`;
  }
  const refer = (target: NamedSchema): string => {
    const other = components.of(target, side);
    return target.recursive ? other.typeName : `z.input<typeof ${other.exportName}>`;
  };
  return `export type ${typeName} = ${typeCode(named.schema, side, refer)};
export const ${exportName}: z.ZodType<${typeName}, ${typeName}> = ${code};`;
}
