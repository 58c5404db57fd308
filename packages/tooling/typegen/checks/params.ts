import type { Source } from "./source.ts";
import {
  type Checker,
  declarationsOf,
  type Node,
  type Problem,
  type Type,
  type TypeSymbol,
} from "./syntax.ts";

/** Finds a `run` or a `before` whose params are not what the action's `inputs` give. */
export async function paramsProblems(source: Source, action: Type, hasInputs: boolean): Promise<Problem[]> {
  const { checker, ast } = source;
  const given = await typeAt(checker, action, ["inputs", "_zod", "output"]);
  // The inputs' type is hidden, as it is by an annotation.
  if (hasInputs && !(given && (await checker.getPropertiesOfType(given)).length > 0)) return [];
  const problems: Problem[] = [];
  const check = async (owner: Type, method: string, node: Node, subject: string): Promise<void> => {
    const mismatch = await mismatchOf(
      checker,
      hasInputs ? given : undefined,
      await firstParameter(checker, owner, method),
    );
    if (mismatch) problems.push({ node, message: `${subject} ${mismatch}.` });
  };
  const [run] = await declarationsOf(await checker.getPropertyOfType(action, "run"));
  if (run) await check(action, "run", (ast.isMethodDeclaration(run) && run.parameters[0]) || run, "`run`");
  const [list] = await declarationsOf(await checker.getPropertyOfType(action, "middleware"));
  for (const item of list ? await source.itemsOf(list) : []) {
    const [name] = item.getText().split(/[\s(<]/);
    const subject =
      name && /^[\w$.]+$/.test(name) && name !== "new" ? `The middleware \`${name}\`` : "A middleware";
    await check(await checker.getTypeAtLocation(item), "before", item, subject);
  }
  return problems;
}

async function typeAt(checker: Checker, owner: Type, path: string[]): Promise<Type | undefined> {
  let type: Type | undefined = owner;
  for (const key of path) type = type && (await checker.getTypeOfPropertyOfType(type, key));
  return type;
}

async function firstParameter(checker: Checker, owner: Type, method: string): Promise<Type | undefined> {
  const type = await typeAt(checker, owner, [method]);
  const [signature] = type ? await (await checker.getNonNullableType(type)).getCallSignatures() : [];
  return signature?.parameters.length ? checker.getParameterType(signature, 0) : undefined;
}

/** Compares field by field, so that `object`, `never` and a record, which name no input, pass. */
async function mismatchOf(
  checker: Checker,
  given: Type | undefined,
  wanted: Type | undefined,
): Promise<string | undefined> {
  if (!wanted || (given && (await checker.isTypeAssignableTo(given, wanted)))) return undefined;
  const fields: readonly TypeSymbol[] = await checker.getPropertiesOfType(wanted);
  for (const field of fields) {
    const expected = await checker.getTypeOfSymbol(field);
    const actual = given && (await checker.getTypeOfPropertyOfType(given, field.name));
    if (await checker.isTypeAssignableTo(actual ?? (await checker.getUndefinedType()), expected)) continue;
    if (!actual) return `expects the input "${field.name}", which the action does not have`;
    const [wantedText, givenText] = [
      await checker.typeToString(expected),
      await checker.typeToString(actual),
    ];
    return `expects the input "${field.name}" to be ${wantedText}, but it is ${givenText}`;
  }
  return undefined;
}

/** Finds a `run` that takes `ActionParams` of an action with other inputs, even if its own would fit for now. */
export async function copiedParams(source: Source, action: Type): Promise<Problem[]> {
  const { checker, ast } = source;
  const [run] = await declarationsOf(await checker.getPropertyOfType(action, "run"));
  const written = run && ast.isMethodDeclaration(run) ? run.parameters[0]?.type : undefined;
  if (!run || !written || !ast.isTypeReferenceNode(written) || written.typeName.getText() !== "ActionParams")
    return [];
  const [argument] = written.typeArguments ?? [];
  const owner = ast.isClassDeclaration(run.parent) ? run.parent.name?.text : undefined;
  if (
    !argument ||
    !owner ||
    !/^[\w$]+$/.test(argument.getText()) ||
    [owner, "this"].includes(argument.getText())
  )
    return [];
  const other = await checker.getTypeFromTypeNode(argument);
  const theirs = await typeAt(checker, other, ["inputs", "_zod", "output"]);
  const ours = await typeAt(checker, action, ["inputs", "_zod", "output"]);
  // A base class may be named, and two actions may share one schema.
  const isBase = run.parent.getText().includes(`extends ${argument.getText()}`);
  const isClass = (await declarationsOf(await other.getSymbol())).some((each) =>
    ast.isClassDeclaration(each),
  );
  if (!isClass || isBase || (await fieldNames(checker, theirs)) === (await fieldNames(checker, ours)))
    return [];
  const message = `\`run\` takes ${written.getText()}, which has other inputs. Write ActionParams<${owner}>.`;
  return [{ node: written, message }];
}

async function fieldNames(checker: Checker, type: Type | undefined): Promise<string> {
  const fields: readonly TypeSymbol[] = type ? await checker.getPropertiesOfType(type) : [];
  return fields
    .map(({ name }) => name)
    .sort()
    .join();
}
