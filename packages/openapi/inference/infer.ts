import { join } from "node:path";
// biome-ignore lint/suspicious/noTsIgnore: an app with an older TypeScript checks this file too, in a git install.
// @ts-ignore
import type * as ts from "typescript/async";
import { createAppProgram, loadTypeScript } from "../../support/compiler/index.ts";
import { type InferredResponse, responseKey } from "./inferred.ts";
import { TypeSchemas, type TypeScript } from "./type-schemas.ts";

interface Found {
  responses: Record<string, InferredResponse>;
  /** Every file that the result depends on. */
  read: string[];
}

/** Asks the app's own compiler what each exported action class returns. None of the app's code runs. */
export async function inferResponses(root: string, files: string[]): Promise<Found> {
  const typescript = await loadTypeScript(root);
  await using api = new typescript.API({ cwd: root });
  const { program, configFile } = await createAppProgram(api, root, files);
  const { checker } = program.getProject();
  const responses: Found["responses"] = {};
  for (const file of files) {
    const module = await checker.getSymbolOfSourceFile(join(root, file));
    for (const exported of module ? await checker.getExportsOfModule(module) : []) {
      const result = await resultOf(checker, exported);
      if (result) responses[responseKey(file, exported.name)] = await describe(typescript, checker, result);
    }
  }
  return { responses, read: [...(await program.getSourceFileNames()), ...(configFile ? [configFile] : [])] };
}

/** What `run` settles with or yields, for a class that has a route and no `outputs`. */
async function resultOf(checker: ts.Checker, exported: ts.Symbol): Promise<ts.Type | undefined> {
  const [construct] = await (await checker.getTypeOfSymbol(exported)).getConstructSignatures();
  const instance = construct && (await checker.getReturnTypeOfSignature(construct));
  if (!instance || !(await instance.getProperty("web")) || (await instance.getProperty("outputs"))) return;
  const [run] = (await (await checker.getTypeOfPropertyOfType(instance, "run"))?.getCallSignatures()) ?? [];
  const result = run && (await checker.getAwaitedType(await checker.getReturnTypeOfSignature(run)));
  const isStream = /^Async(?:Generator|Itera)/.test((await result?.getSymbol())?.name ?? "");
  return isStream && result?.isTypeReference() ? (await checker.getTypeArguments(result))[0] : result;
}

async function describe(
  typescript: TypeScript,
  checker: ts.Checker,
  result: ts.Type,
): Promise<InferredResponse> {
  const schemas = new TypeSchemas(typescript, checker);
  const { kept, mayBeAbsent } = await schemas.split(result);
  const values: ts.Type[] = [];
  let mayBeResponse = false;
  let mayBeFile = false;
  for (const type of kept) {
    if ((await type.getProperty("bodyUsed")) && (await type.getProperty("statusText"))) mayBeResponse = true;
    else if ((await type.getProperty("arrayBuffer")) && (await type.getProperty("size"))) mayBeFile = true;
    else values.push(type);
  }
  return {
    ...(values.length > 0 && { schema: await schemas.anyOf(values, result) }),
    defs: schemas.definitions.all(),
    mayBeEmpty: mayBeAbsent,
    mayBeResponse,
    mayBeFile,
  };
}
