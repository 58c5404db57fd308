import {
  block,
  type Import,
  lines,
  moduleFile,
  type NewFile,
  pathFrom,
  quote,
} from "../../scaffold/index.ts";
import type { Note, PhaseContext, PhaseResult } from "../model/index.ts";
import { finder, finderName } from "./find-row.ts";
import { FunctionBuilder, UnsupportedError } from "./function-builder.ts";
import { planServices, type Service } from "./plan.ts";

type PlannedFunction = Service["functions"][number];

/** Phase 6. */
export function servicesPhase({ api, options }: PhaseContext): PhaseResult {
  const services = planServices(api, options);
  const parents = new Set(services.map(({ table }) => table?.parent?.table));
  const files = services.map((service) => serviceFile(service, parents.has(service.table)));
  const notes = services.flatMap(({ functions }) => functions.flatMap(notesOn));
  // A response that is written twice says twice what it leaves out.
  return { files, notes: [...new Map(notes.map((note) => [note.message, note])).values()] };
}

function notesOn({ operation, builder, logic }: PlannedFunction): Note[] {
  if (!(logic instanceof UnsupportedError)) return builder.notes;
  const { at, actionName, functionName, resource } = operation;
  const message = `${actionName} answers NOT_IMPLEMENTED, as ${logic.message}. Write ${functionName} in ${resource.files.service}.`;
  return [{ kind: "todo", at, message }];
}

function serviceFile({ resource, table, names, functions }: Service, isParent: boolean): NewFile {
  const { service, models } = resource.files;
  const exported = functions.map(serviceFunction);
  const builders = functions.map(({ builder }) => builder);
  if (table && (isParent || exported.some((code) => code.includes(`await ${finderName(table)}(`)))) {
    const builder = new FunctionBuilder(resource, names);
    exported.push(finder(builder, table));
    builders.push(builder);
  }
  const imports: Import[] = [
    ["type z", "zod"],
    ...functions.map(({ operation }): Import => [`type ${operation.inputsName}`, pathFrom(service, models)]),
    ...builders.flatMap((builder) => builder.imports),
  ];
  return moduleFile(
    service,
    imports,
    ...exported,
    ...new Set(builders.flatMap((builder) => builder.declarations)),
  );
}

function serviceFunction({ operation, builder, logic }: PlannedFunction): string {
  const { functionName, inputsName, actionName } = operation;
  const head = (name: string): string =>
    `export async function ${functionName}(${name}: z.output<typeof ${inputsName}>)`;
  if (logic instanceof UnsupportedError) {
    // The reason is safe in a comment: the document's text is in it only as a literal, which is one line.
    const body = lines(
      `// TODO: Write this. The import could not, as ${logic.message}.`,
      `throw ${builder.support("notImplemented", quote(actionName))};`,
    );
    return block(`${head("_params")}: Promise<never>`, body);
  }
  const body = lines(...builder.inputChecks, ...logic.statements);
  return block(head(/\bparams[.[]/.test(body) ? "params" : "_params"), body);
}
