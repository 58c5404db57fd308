import { isRecord, toJson, type WebOptions } from "../../../../core/index.ts";

/** These end a stream, so a client would take a chunk of that name for the end. */
const RESERVED_NAMES = ["done", "error"];

/** One chunk as a server-sent event. Its name and id stay in the data too, so every transport carries the same chunk. */
export function chunkEvent(chunk: unknown, fields: WebOptions["events"]): string {
  const json = toJson(chunk);
  if (!fields) return `data: ${json}\n\n`;
  // Read from the JSON, so that a date or an instance with `toJSON` gives what the client sees.
  const data: unknown = JSON.parse(json);
  const name = readField(data, fields.name);
  const id = readField(data, fields.id);
  if (name !== undefined && RESERVED_NAMES.includes(name)) {
    throw new Error(`A chunk cannot be named "${name}" (web.events): that event ends a stream.`);
  }
  return `${name ? `event: ${name}\n` : ""}${id === undefined ? "" : `id: ${id}\n`}data: ${json}\n\n`;
}

function readField(data: unknown, field: string | undefined): string | undefined {
  const value = field !== undefined && isRecord(data) && Object.hasOwn(data, field) ? data[field] : null;
  if (value === null) return undefined;
  // A line break would start another field, and browsers ignore an id with a NUL.
  if (typeof value === "number" || (typeof value === "string" && !/[\r\n\0]/.test(value)))
    return String(value);
  throw new Error(`A chunk's "${field}" (web.events) must be a number, or text with no line break or NUL.`);
}
