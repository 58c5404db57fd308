import { constants } from "node:buffer";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { badRequest, messageOf, type PreparedAction } from "../../../../core/index.ts";
import type { LimitSettings } from "../../settings.ts";
import { paramNames } from "../routing/router.ts";
import { bodyLimit, NO_BYTES } from "./body.ts";
import type { HttpCaller } from "./caller.ts";
import { parseHeaderValue, unsupported } from "./content-type.ts";
import { FORM_TYPES, JSON_TYPES } from "./input.ts";

/** For a body with a `Content-Encoding`: the bytes to read the inputs from. */
export async function decodeBody(
  bytes: Uint8Array,
  caller: HttpCaller,
  action: PreparedAction,
  limits: LimitSettings,
): Promise<Uint8Array> {
  const { headers } = caller;
  const { web } = action.definition;
  const encodings = (headers.get("content-encoding") ?? "")
    .split(",")
    .map((each) => each.trim().toLowerCase())
    .filter((each) => each !== "" && each !== "identity");
  if (encodings.length === 0) return bytes;
  const isGzip = /^(x-)?gzip$/.test(encodings.join());
  // Such an action can decode the bytes itself, so a body that gives no inputs is not an error.
  if (web?.rawBody && web.body === undefined && !(isGzip && mayHoldInputs(headers, action))) return NO_BYTES;
  if (!isGzip) {
    caller.responseHeaders.set("accept-encoding", "gzip");
    throw unsupported("The body's Content-Encoding is not supported. Send it as gzip, or uncompressed.");
  }
  const { limit, tooLarge } = bodyLimit(headers, limits, web?.maxBody);
  try {
    // zlib works on another thread, and stops as soon as its output passes the limit.
    return await promisify(gunzip)(bytes, { maxOutputLength: Math.min(limit, constants.MAX_LENGTH) });
  } catch (error) {
    if (Object(error).code === "ERR_BUFFER_TOO_LARGE") throw tooLarge("The decompressed body");
    throw badRequest(`The body is not valid gzip: ${messageOf(error)}.`);
  }
}

function mayHoldInputs(headers: Headers, { definition: { web }, inputs, route }: PreparedAction): boolean {
  const type = parseHeaderValue(headers.get("content-type") ?? "").value;
  if (!JSON_TYPES.test(type) && !FORM_TYPES.includes(type)) return false;
  const elsewhere = [
    ...(route ? paramNames(route) : []),
    ...Object.keys(web?.headers ?? {}),
    ...(web?.query ?? []),
  ];
  return inputs.fields.keys().some((name) => !elsewhere.includes(name));
}
