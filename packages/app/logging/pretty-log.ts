import { styleText } from "node:util";
import { isRecord } from "../../core/index.ts";

const COLORS: Record<string, Parameters<typeof styleText>[0]> = {
  info: "green",
  warn: "yellow",
  error: "red",
  fatal: "red",
};

/** A log line for a terminal. */
export function prettyLine(line: Record<string, unknown>): string {
  const { level, time, msg, err, ...fields } = line;
  const { action, via, outcome, durationMs, ...rest } = fields;
  const isCall = msg === "call";
  const headline = isCall ? `${action} ${outcome} ${durationMs} ms via ${via}` : String(msg ?? "");
  const details = Object.entries(isCall ? rest : fields).map(
    ([key, value]) => `${key}=${JSON.stringify(value)}`,
  );
  const parts = [
    styleText("dim", new Date(String(time)).toTimeString().slice(0, 8)),
    styleText(COLORS[String(level)] ?? "dim", String(level).padEnd(5)),
    escapeControls(headline),
    styleText("dim", escapeControls(details.join(" "))),
  ];
  return [parts.join(" "), ...errorLines(err).map((text) => `    ${escapeControls(text)}`), ""].join("\n");
}

function errorLines(error: unknown, lead = ""): string[] {
  if (error === undefined) return [];
  if (!isRecord(error) || !("message" in error)) return [`${lead}${JSON.stringify(error)}`];
  const frames = String(error["stack"] ?? "")
    .split("\n")
    .filter((frame) => /^\s+at /.test(frame));
  const message = `${lead}${error["type"]}: ${error["message"]}`.split("\n");
  return [...message, ...frames, ...errorLines(error["cause"], "caused by ")];
}

/** A newline in an input must not forge a log line, and an escape code must not control the terminal. */
function escapeControls(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
