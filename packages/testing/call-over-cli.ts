import { join } from "node:path";
import { isRecord, toJson } from "../core/index.ts";
import { toError } from "./to-error.ts";

const BIN = join(import.meta.dirname, "../cli/bin.js");

export interface CliCall {
  root: string;
  env: Record<string, string>;
  name: string;
  params: object;
  as: object | undefined;
  isStream: boolean;
  onLog(line: Record<string, unknown>): void;
}

/** Calls an action in a real `nuncio` process, on the same database. */
export async function callOverCli({
  root,
  env,
  name,
  params,
  as,
  isStream,
  onLog,
}: CliCall): Promise<unknown> {
  const options = ["--root", root, "--input", "-", ...(as ? ["--as", toJson(as)] : [])];
  const child = Bun.spawn([process.execPath, BIN, ...options, "run", name], {
    env: { ...process.env, ...env },
    stdin: new Blob([toJson(params)]),
    stderr: "pipe",
  });
  const [output, log, exitCode] = await Promise.all([
    new Response(child.stdout).text(),
    new Response(child.stderr).text(),
    child.exited,
  ]);
  const lines = log.split("\n").flatMap(recordIn);
  for (const line of lines) if ("level" in line) onLog(line);
  if (exitCode !== 0) {
    const error = lines.at(-1)?.["error"];
    // The command writes only its own envelope under this key.
    throw isRecord(error) ? toError(error as never) : new Error(`nuncio exited with ${exitCode}:\n${log}`);
  }
  if (!isStream) return JSON.parse(output.trim() || "null");
  return output.split("\n").flatMap((line) => (line ? [JSON.parse(line)] : []));
}

function recordIn(line: string): Record<string, unknown>[] {
  try {
    return [JSON.parse(line)].filter(isRecord);
  } catch {
    return []; // Whatever the app printed itself.
  }
}
