import { isatty } from "node:tty";
import {
  messageOf,
  parseJson,
  parseJsonObject,
  type RawInput,
  TextTree,
  takesAnyJson,
} from "../../core/index.ts";
import { canPrompt } from "../prompts.ts";
import { UsageError } from "../usage.ts";
import { type FlagSource, flagName } from "./names.ts";
import type { Flag } from "./parse.ts";
import { askForSecret, readSecret, readText, readUpload } from "./sources.ts";

/** Gathers a call's inputs from its flags, the `--input` file, standard input and the terminal. */
export async function gatherParams(
  action: FlagSource,
  flags: Flag[],
  inputPath: string | undefined,
  maxDepth: number,
): Promise<RawInput> {
  const readers = flags.filter(readsStdin).map(({ target }) => target.flag);
  if (inputPath === "-") readers.unshift("--input");
  if (readers.length > 1 && !isatty(0)) {
    throw new UsageError(
      `Standard input holds one value, but ${readers.join(" and ")} each ask for it. ` +
        "Send them together as JSON, with --input -.",
    );
  }

  const what = inputPath === "-" ? "Standard input" : "The --input file";
  const json =
    inputPath === undefined ? {} : parseJsonObject(await readText(inputPath, what), what, maxDepth);
  const text = new TextTree();
  for (const flag of flags) {
    const { key } = flag.target;
    const value = await readValue(flag);
    const isWholeInput = flags.filter(({ target }) => target.key.split("[")[0] === key).length === 1;
    const shape = isWholeInput ? action.inputs.fields.get(key) : undefined;
    const isJson = shape && takesAnyJson(shape) && typeof value === "string";
    const parsed = isJson ? jsonIn(value, flag.target.flag, maxDepth) : undefined;
    if (parsed === undefined) text.add(key, value, maxDepth);
    else json[key] = parsed;
  }

  const { fields } = action.inputs;
  for (const [name, { secret, optional, kind }] of canPrompt() ? fields : []) {
    const isGiven = Object.hasOwn(json, name) || text.children?.has(name);
    if (!secret || optional || isGiven || kind.is === "file") continue;
    text.set(name, TextTree.of(await askForSecret(`--${flagName(name, fields)}`)));
  }
  return { json, text };
}

/** The value of a flag whose input takes any JSON. Undefined for plain text, which is a string. */
function jsonIn(text: string, flag: string, maxDepth: number): unknown {
  try {
    const value = parseJson(text, flag, maxDepth);
    // Digits that a number would lose stay text.
    return typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER ? undefined : value;
  } catch (error) {
    if (!/^\s*[[{]/.test(text)) return undefined;
    throw new UsageError(`${messageOf(error)} For a string, put double quotes inside the shell's: '"…"'.`);
  }
}

function readsStdin({ target, text }: Flag): boolean {
  return target.isSecret && text === "-" && target.shape?.kind.is !== "file";
}

async function readValue(flag: Flag): Promise<string | Blob> {
  const { target, text } = flag;
  if (readsStdin(flag)) return readSecret(target.flag);
  return target.shape?.kind.is === "file" && text !== "" ? readUpload(text, target.flag) : text;
}
