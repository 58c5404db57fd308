import { messageOf } from "../../../core/index.ts";
import type { Cipher } from "../host.ts";
import { decodeValue } from "./values.ts";

const FORMAT = 1;

/** A job's data. Its contents are JSON text, since jsonb refuses NUL and lone surrogates. */
export type Payload = { v: number; json: string } | { v: number; sealed: string };

export interface Contents {
  params: Record<string, unknown>;
  /** When sealed, the text of each secret in it. Only the enqueue knows those that its caller passed on. */
  secrets?: string[] | undefined;
  as?: object | undefined;
  /** What each plugin saved, by its name. */
  contexts?: Record<string, unknown> | undefined;
  /** The same, for the plugins that a worker may lack. */
  optional?: Record<string, unknown> | undefined;
}

export const NO_INPUTS: Payload = { v: FORMAT, json: '{"params":{}}' };

/** `json` is the contents, encoded. They are encrypted if a cipher is given. */
export function toPayload(json: string, cipher: Cipher | undefined): Payload {
  return cipher ? { v: FORMAT, sealed: cipher.seal(json) } : { v: FORMAT, json };
}

/** Throws why this process cannot read it. */
export function readPayload(payload: Payload, cipher: Cipher): Contents {
  if (payload.v !== FORMAT) {
    throw new Error(`It is stored in format ${payload.v}, which needs a newer version of Nuncio.`);
  }
  const json = "sealed" in payload ? unseal(payload.sealed, cipher) : payload.json;
  return decodeValue(JSON.parse(json)) as Contents; // The format's version vouches for it.
}

function unseal(sealed: string, cipher: Cipher): string {
  try {
    return cipher.open(sealed);
  } catch (error) {
    throw new Error(`Its inputs cannot be decrypted: ${messageOf(error)}`);
  }
}
