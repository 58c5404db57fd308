import { lines, moduleFile, type NewFile, quote } from "../../scaffold/index.ts";
import { documentedBodyName, inputsOf } from "../actions/inputs.ts";
import { type NamedSchema, type Operation, type Phase, resolved } from "../model/index.ts";
import { COMPONENTS_FILE, type Component, Components } from "./components.ts";
import type { Side } from "./input-output-variants.ts";
import { PATTERN_FUNCTION } from "./patterns.ts";
import { typeCode } from "./type-code.ts";
import { ZodWriter } from "./writer.ts";

/** Phase 7: the Zod schemas of the document's components, and of each operation's inputs and outputs. */
export const modelsPhase: Phase = ({ api }) => {
  const components = new Components(api.schemas);
  const writers: ZodWriter[] = [];
  const files = api.resources.map(({ files, operations }) => {
    const writer = new ZodWriter(components);
    writers.push(writer);
    return modelFile(
      files.models,
      writer,
      operations.map((operation) => declarations(operation, writer)),
    );
  });
  const writer = new ZodWriter(components);
  const written: [rank: number, code: string][] = [];
  for (const component of components.asked) {
    writer.rank = component.rank;
    written.push([component.rank, componentCode(component, writer, components)]);
  }
  const ordered = written.sort(([a], [b]) => a - b).map(([, code]) => code);
  if (ordered.length > 0) files.push(modelFile(COMPONENTS_FILE, writer, ordered));
  const notes = [...writers, writer].flatMap((each) => each.notes);
  return { files, notes: [...new Map(notes.map((note) => [`${note.at} ${note.message}`, note])).values()] };
};

/** The writer tries some code that it then drops, so a file imports only what its final code names. */
function modelFile(path: string, { imports }: ZodWriter, body: string[]): NewFile {
  const code = body
    .join("\n")
    .replace(/"(?:[^"\\\n]|\\.)*"|\.regex\(\/(?:\\.|\[(?:\\.|[^\]\\])*\]|[^/\\])+\//g, "");
  const named = new Set(code.match(/(?<![\w$])[\w$]+(?![\w$]|\??:)/g));
  const used = imports.filter(([name]) => named.has(name));
  return moduleFile(path, used, named.has("$pattern") && PATTERN_FUNCTION, ...body);
}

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
  const { body } = operation;
  const inputs = inputsOf(operation);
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
