import { relative } from "node:path";
import { isRecord, messageOf } from "../../core/index.ts";

/** The message, and the place in the app's own code, if that is known. */
export function describeError(error: unknown, root: string): string {
  // Bun reports syntax errors as a list of messages that have a position and no stack.
  const first: unknown = error instanceof AggregateError ? (error.errors[0] ?? error) : error;
  if (!isRecord(first)) return messageOf(first);
  const { position, stack, message } = first;
  const frames = String(stack ?? "").split("\n");
  const frame = frames.find(
    (line) => /^\s+at /.test(line) && line.includes(root) && !line.includes("node_modules"),
  );
  const place =
    isRecord(position) && position["file"]
      ? `${position["file"]}:${position["line"]}:${position["column"]}`
      : frame?.slice(frame.indexOf(root)).replace(/\)$/, "");
  return `${message ?? messageOf(first)}${place ? `\n    at ${relative(root, place)}` : ""}`;
}
