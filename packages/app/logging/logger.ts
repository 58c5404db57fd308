import { isatty } from "node:tty";
import pino from "pino";
import { z } from "zod";
import { activeScope, messageOf, type RootLogger, type Scrubber } from "../../core/index.ts";
import { prettyLine } from "./pretty-log.ts";

export const logSettings = z.strictObject({
  level: z.enum(["trace", "debug", "info", "warn", "error", "fatal", "silent"]).default("info"),
});

/** A standard stream, or a function that takes each JSON line. */
export type LogTarget = "stdout" | "stderr" | ((line: string) => void);

export function createLogger(
  level: string,
  target: LogTarget,
  extras: (() => object | undefined)[] = [],
  appScrubber: () => Scrubber | undefined = () => undefined,
): { logger: RootLogger; flush(): void; addFields(fields: Record<string, unknown>): void } {
  const sink = typeof target === "function" ? { write: target, flush() {} } : streamSink(target);
  const options = {
    level,
    base: null,
    timestamp: timeField,
    formatters: { level: (label: string) => ({ level: label }) },
    serializers: { err: (error: unknown) => serializeError(error, 5) },
    ...(extras.length > 0 && { mixin: () => Object.assign({}, ...extras.map(safeLogFields)) }),
  };
  const write = (line: string): void => sink.write(scrubbed(line, appScrubber()));
  const logger = pino(options, { write });
  // Every call asks this, and pino looks the answer up again each time, since its level may change. Ours does not.
  const enabled = new Set<string>(
    logSettings.shape.level.unwrap().options.filter((each) => logger.isLevelEnabled(each)),
  );
  logger.isLevelEnabled = enabled.has.bind(enabled);
  // A plugin's fields may be anything, so with those every line is left to pino.
  const root = Object.assign(logger, extras.length === 0 && { writeCallLine: callLineWriter(logger, write) });
  return { logger: root, flush: sink.flush, addFields: (fields) => logger.setBindings(fields) };
}

/** pino joins a line from four pieces for each field, which takes longer than one `JSON.stringify`. */
function callLineWriter(logger: pino.Logger, write: (line: string) => void): RootLogger["writeCallLine"] {
  const { levelVal } = logger;
  return (level, fields) => {
    const json = logger.levelVal === levelVal ? jsonOrUndefined(fields) : undefined;
    if (json === undefined) return logger[level](fields, "call");
    const bindings: string = Reflect.get(logger, pino.symbols.chindingsSym);
    write(`{"level":"${level}"${timeField()}${bindings},${json.slice(1, -1)},"msg":"call"}\n`);
  };
}

function jsonOrUndefined(fields: object): string | undefined {
  try {
    return JSON.stringify(fields);
  } catch {
    return undefined;
  }
}

/** A failure becomes a field, since logging it would call the hook again. */
function safeLogFields(extra: () => object | undefined): object | undefined {
  try {
    return extra();
  } catch (error) {
    return { logFieldsError: messageOf(error) };
  }
}

let clock = { at: 0, field: "" };

/** A busy server logs many lines in one millisecond. */
function timeField(): string {
  const at = Date.now();
  if (at !== clock.at) clock = { at, field: `,"time":"${new Date(at).toISOString()}"` };
  return clock.field;
}

/** Only these fields: an error's others may hold whole requests, headers and all. */
function serializeError(error: unknown, depthLeft: number): unknown {
  if (!(error instanceof Error)) return error;
  const cause = depthLeft > 0 ? serializeError(error.cause, depthLeft - 1) : undefined;
  return { type: error.name, message: error.message, stack: error.stack, cause };
}

const OWN_FIELDS = new Set(["level", "time", "action", "via", "outcome", "durationMs", "requestId"]);

/** Whatever is logged, by Nuncio or by the app, has the app's secrets masked, and during a call that call's too. */
function scrubbed(line: string, appScrubber: Scrubber | undefined): string {
  const scrubber = activeScope()?.call?.scrubber ?? appScrubber;
  // The app's secrets apply to every line, so most lines must not pay for being parsed.
  if (!scrubber || (scrubber === appScrubber && !scrubber.mayBeIn(line))) return line;
  const fields: Record<string, unknown> = JSON.parse(line);
  const clean = scrubber.json(fields) as typeof fields; // An object stays an object.
  for (const key of OWN_FIELDS) if (key in fields) clean[key] = fields[key];
  return `${JSON.stringify(clean)}\n`;
}

const MAX_BUFFERED_CHARACTERS = 32 * 1024;

function streamSink(stream: "stdout" | "stderr"): { write(line: string): void; flush(): void } {
  const fd = stream === "stdout" ? 1 : 2;
  const destination = pino.destination({ fd, sync: true });
  if (isatty(fd))
    return { write: (line) => void destination.write(prettyLine(JSON.parse(line))), flush() {} };
  // A command's last line on standard error must be its error, so nothing there may wait in a buffer.
  if (stream === "stderr") return { write: (line) => void destination.write(line), flush() {} };

  // One write for each turn of the event loop, in place of one for each line.
  let waiting = "";
  const flush = (): void => {
    if (waiting) destination.write(waiting);
    waiting = "";
  };
  process.once("exit", flush);
  return {
    flush,
    write(line) {
      if (!waiting) setImmediate(flush);
      waiting += line;
      if (waiting.length > MAX_BUFFERED_CHARACTERS) flush();
    },
  };
}
