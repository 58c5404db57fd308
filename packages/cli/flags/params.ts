import { isatty } from "node:tty";
import { type PreparedAction, parseJsonObject, type RawInput, TextTree } from "../../core/index.ts";
import { UsageError } from "../usage.ts";
import { flagName } from "./names.ts";
import type { Flag } from "./parse.ts";
import { askForSecret, canPrompt, readSecret, readText, readUpload } from "./sources.ts";

/** Gathers a call's inputs from its flags, the `--input` file, standard input and the terminal. */
export async function gatherParams(
  action: PreparedAction,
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
  for (const flag of flags) text.add(flag.target.key, await readValue(flag), maxDepth);

  const { fields } = action.inputs;
  for (const [name, { secret, optional, kind }] of canPrompt() ? fields : []) {
    const isGiven = Object.hasOwn(json, name) || text.children?.has(name);
    if (!secret || optional || isGiven || kind.is === "file") continue;
    text.set(name, TextTree.of(await askForSecret(`--${flagName(name, fields)}`)));
  }
  return { json, text };
}

function readsStdin({ target, text }: Flag): boolean {
  return target.isSecret && text === "-" && target.shape?.kind.is !== "file";
}

async function readValue(flag: Flag): Promise<string | Blob> {
  const { target, text } = flag;
  if (readsStdin(flag)) return readSecret(target.flag);
  return target.shape?.kind.is === "file" && text !== "" ? readUpload(text, target.flag) : text;
}
