import { type Call, isRecord } from "../../../core/index.ts";

/**
 * A hash of the inputs as they were sent, the same on every transport. Validated ones would not do: a default or
 * a row that is looked up can differ from one try to the next. Undefined if they cannot be read.
 */
export async function hashInputs(call: Call): Promise<string | undefined> {
  const given = await Promise.try(async () =>
    call.target.inputs.read(typeof call.input === "function" ? await call.input() : call.input),
  ).catch(() => undefined);
  if (!given || given.issues.length > 0) return undefined;
  const hash = new Bun.SHA256();
  await addToHash(hash, given.values);
  if (call.rawBody) hash.update(call.rawBody);
  return hash.digest("base64url");
}

/** Each value says its kind and where it ends, so that no two give the same bytes. */
async function addToHash(hash: Bun.SHA256, value: unknown): Promise<void> {
  if (value instanceof Blob) {
    hash.update(`file${JSON.stringify([value instanceof File && value.name, value.type, value.size])}`);
    hash.update(await value.bytes());
  } else if (value instanceof Date) {
    hash.update(`date${value.getTime()};`);
  } else if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
    hash.update("[");
    for (const item of value) await addToHash(hash, item);
    hash.update("]");
  } else if (isRecord(value)) {
    hash.update("{");
    for (const key of Object.keys(value).sort()) await addToHash(hash, [key, value[key]]);
    hash.update("}");
  } else {
    hash.update(`${typeof value}${JSON.stringify(String(value))}`);
  }
}
