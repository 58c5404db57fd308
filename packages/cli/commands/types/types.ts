import { SetupError } from "../../../core/index.ts";
import { writeInferredResponses } from "../../../openapi/index.ts";
import { checkActionTypes, TYPES_FILE, typesFileOf, withLine } from "../../../tooling/typegen/index.ts";
import type { Invocation } from "../../invocation.ts";

export async function types(invocation: Invocation, onlyCheck: boolean | undefined): Promise<void> {
  const throwWithLine = (error: unknown): never => {
    throw withLine(error, invocation.root);
  };
  const app = await invocation.load().catch(throwWithLine);
  const file = await typesFileOf(app);
  if (onlyCheck && file.state !== "fresh") {
    throw new SetupError(`${TYPES_FILE} is ${file.state}. Run \`nuncio types\`, and commit the file.`);
  }
  file.write();
  const skipped = await checkActionTypes(app).catch(throwWithLine);
  if (skipped) console.error(`The actions' types were not checked: ${skipped}.`);
  const problem = await writeInferredResponses(app.root, app.registry.list(), { check: onlyCheck });
  if (problem) console.error(`Responses were not inferred for the OpenAPI document: ${problem}.`);
  await invocation.output.text(
    file.state === "fresh" ? `${TYPES_FILE} is up to date.\n` : `Wrote ${TYPES_FILE}\n`,
  );
}
