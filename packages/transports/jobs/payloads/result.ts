import { type Call, Scrubber, toJson } from "../../../core/index.ts";
import { falsePositiveTest } from "./secret-false-positives.ts";

const MAX_CHUNKS = 1000;
const MAX_CHUNK_BYTES = 1024 * 1024;

/** A value as JSON text, without the call's secret inputs. */
export function scrubbedJson(call: Call, value: unknown): string {
  const json = toJson(value);
  const { scrubber } = call;
  return scrubber ? toJson(scrubber.json(JSON.parse(json), falsePositiveTest(call))) : json;
}

/** The call's result, or one chunk, as JSON text without its secret outputs and inputs. */
export function redactedJson(call: Call, value: unknown): string {
  const { outputs } = call.target;
  if (!outputs?.redact) return scrubbedJson(call, value);
  const redacted = JSON.parse(toJson(outputs.redact(value, new Set())));
  return scrubbedJson(call, new Scrubber(outputs.tokensIn([value])).json(redacted));
}

/** Listens to the call's chunks, and returns the function that turns its result into what is stored. */
export function resultEncoder(call: Call): (result: unknown) => string | undefined {
  const encode = (value: unknown): string => redactedJson(call, value);
  if (!call.target.isStream) return (result) => (result === undefined ? undefined : encode(result));

  const kept: string[] = [];
  let bytes = 0;
  let dropped = 0;
  call.onChunk = (chunk) => {
    const json = encode(chunk);
    bytes += Buffer.byteLength(json);
    if (kept.length < MAX_CHUNKS && bytes <= MAX_CHUNK_BYTES) kept.push(json);
    else dropped++;
  };
  return () => `[${(dropped > 0 ? [...kept, `"[[${dropped} more]]"`] : kept).join(",")}]`;
}
