import { z } from "zod";
import { invalidInputs, useService } from "../../core/index.ts";
import { stateKey } from "../../stores/state/index.ts";

const contents = z.strictObject({
  /** Names the order that it was made for. */
  order: z.string(),
  backward: z.boolean(),
  /** Whether the row at `key` belongs to the page. */
  inclusive: z.boolean(),
  /** A row's sort values as Postgres writes them, so that no microsecond or digit is lost. */
  key: z.array(z.union([z.string(), z.boolean(), z.null()])),
});

/** A place in an order, and the way to go from it. */
export type Cursor = z.infer<typeof contents>;
export type Key = Cursor["key"];

/** Padding keeps a cursor's length from telling that of a short value. */
const BLOCK = 64;

/** Encrypted and not merely signed, since an order may use columns that the caller cannot read. */
export function sealCursor({ order, backward, inclusive, key }: Cursor): string {
  const text = JSON.stringify({ order, backward, inclusive, key });
  const padding = BLOCK - (Buffer.byteLength(text) % BLOCK);
  return useService(stateKey).cipher.seal(text + " ".repeat(padding));
}

export function openCursor(sealed: string, order: string): Cursor {
  const cursor = read(sealed);
  if (!cursor) throw refusal("Not a cursor from this app, or altered");
  if (cursor.order !== order) throw refusal("This cursor belongs to another list or sort");
  return cursor;
}

function read(sealed: string): Cursor | undefined {
  const { cipher } = useService(stateKey);
  // Decoding skips stray characters and spare bits, so several texts could stand for one cursor.
  const body = sealed.slice(sealed.indexOf(".") + 1);
  if (body.length < BLOCK || Buffer.from(body, "base64url").toString("base64url") !== body) return undefined;
  try {
    return contents.parse(JSON.parse(cipher.open(sealed)));
  } catch {
    return undefined;
  }
}

function refusal(reason: string): Error {
  return invalidInputs([{ path: ["cursor"], message: `${reason}. Start again from the first page.` }]);
}
