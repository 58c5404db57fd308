import { basename } from "node:path";
import { isatty } from "node:tty";
import { decodeText, isRecord, messageOf } from "../../core/index.ts";
import { answerOrThrow } from "../prompts.ts";
import { UsageError } from "../usage.ts";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

async function readBytes(source: Blob, what: string): Promise<Uint8Array<ArrayBuffer>> {
  try {
    return await source.bytes();
  } catch (error) {
    // The system's message quotes the path, which may be a value given in the wrong place.
    const code = isRecord(error) && typeof error["code"] === "string" ? error["code"] : undefined;
    throw new UsageError(`${what} cannot be read: ${code ? (REASONS[code] ?? code) : messageOf(error)}.`);
  }
}

/** Reads a file, or standard input for `-`. `what` names it in errors. */
export async function readText(path: string, what: string): Promise<string> {
  const bytes = await readBytes(path === "-" ? Bun.stdin : Bun.file(path), what);
  try {
    return decodeText(bytes);
  } catch {
    throw new UsageError(`${what} is neither UTF-8 nor UTF-16 with a byte order mark. Save it as UTF-8.`);
  }
}

/** Reads a file into the same form as an HTTP upload. The media type comes from the file's extension. */
export async function readUpload(path: string, flag: string): Promise<File> {
  const file = Bun.file(path);
  const [type = ""] = file.type.split(";");
  return new File([await readBytes(file, `The file given to ${flag}`)], basename(path), { type });
}

/** Standard input holds one value. Several secrets, or one that really is `-`, need `--input -`. */
export async function readSecret(flag: string): Promise<string> {
  // Read as a file, a terminal would echo it.
  if (isatty(0)) return askForSecret(flag);
  const text = await readText("-", `Standard input, for ${flag},`);
  if (text === "") throw new UsageError(`${flag} is read from standard input, which was empty.`);
  return text.replace(/\r?\n$/, "");
}

export async function askForSecret(flag: string): Promise<string> {
  const { password } = await import("@clack/prompts");
  const answer = await password({
    message: flag.slice(2),
    output: process.stderr,
    validate: (text) => (text ? undefined : "Type it, or press Ctrl-C to give up."),
  });
  return answerOrThrow(answer, `${flag} was not given.`);
}
