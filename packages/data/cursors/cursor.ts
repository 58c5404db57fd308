import { z } from "zod";
import { invalidInputs, useService } from "../../core/index.ts";
import { stateKey } from "../../stores/state/index.ts";

const cursorSchema = z.strictObject({
  /** Names the order that it was made for. */
  order: z.string(),
  backward: z.boolean(),
  /** Whether the row at `key` belongs to the page. */
  inclusive: z.boolean(),
  /** A row's sort values as Postgres writes them, so that no microsecond or digit is lost. */
  key: z.array(z.union([z.string(), z.boolean(), z.null()])),
});

/** A place in an order, and the way to go from it. */
export type Cursor = z.infer<typeof cursorSchema>;
export type Key = Cursor["key"];

/** Padding keeps a cursor's length from telling that of a short value. */
const PADDING_BLOCK_BYTES = 64;

/** Encrypted and not merely signed, since an order may use columns that the caller cannot read. */
export function encodeCursor({ order, backward, inclusive, key }: Cursor): string {
  const text = JSON.stringify({ order, backward, inclusive, key });
  const padding = PADDING_BLOCK_BYTES - (Buffer.byteLength(text) % PADDING_BLOCK_BYTES);
  return useService(stateKey).cipher.seal(text + " ".repeat(padding));
}

export function decodeCursor(sealed: string, order: string): Cursor {
  const cursor = read(sealed);
  if (!cursor) throw invalidCursor("Not a cursor from this app, or altered");
  if (cursor.order !== order) throw invalidCursor("This cursor belongs to another list or sort");
  return cursor;
}

function read(sealed: string): Cursor | undefined {
  const { cipher } = useService(stateKey);
  // Decoding skips stray characters and spare bits, so several texts could decode to the same cursor.
  const body = sealed.slice(sealed.indexOf(".") + 1);
  if (body.length < PADDING_BLOCK_BYTES || Buffer.from(body, "base64url").toString("base64url") !== body)
    return undefined;
  try {
    return cursorSchema.parse(JSON.parse(cipher.open(sealed)));
  } catch {
    return undefined;
  }
}

function invalidCursor(reason: string): Error {
  return invalidInputs([{ path: ["cursor"], message: `${reason}. Start again from the first page.` }]);
}
