import { badRequest, type Call, ErrorType, type Issue, TypedError } from "../../../core/index.ts";
import type { Cipher } from "../host.ts";
import { decodeValue, encodeValue } from "../payloads/values.ts";

const MAX_NAME_LENGTH = 200;
const MAX_VALUE_BYTES = 1024 * 1024;

export function checkStepName(name: unknown): void {
  const fits = typeof name === "string" && name.length > 0 && name.length <= MAX_NAME_LENGTH;
  if (fits && name.isWellFormed() && !name.includes("\0")) return;
  const message = `The name of a step or a signal must be text of 1 to ${MAX_NAME_LENGTH} characters, with no NUL.`;
  throw badRequest(message);
}

/**
 * A step's result, or a signal's value, as it is stored and as it will be read back. It is always encrypted, since a
 * step may make a secret that no schema marks. The secrets that `call` knows go with it, to stay masked in later runs.
 */
export function sealValue(
  cipher: Cipher,
  call: Call | undefined,
  value: unknown,
  label: string,
): { sealed: string; copy: unknown } {
  const issues: Issue[] = [];
  const encoded = encodeValue(value, issues);
  const [issue] = issues;
  if (issue) {
    throw badRequest(`${[label, ...issue.path].join(", at ")}: ${issue.message}.`);
  }
  const json = JSON.stringify(encoded);
  const bytes = Buffer.byteLength(json);
  if (bytes > MAX_VALUE_BYTES) {
    const message = `${label} has ${bytes} bytes, and the limit is ${MAX_VALUE_BYTES}. Store it elsewhere, and pass its id.`;
    throw new TypedError({ type: ErrorType.TOO_LARGE, message });
  }
  const secrets = JSON.stringify(call?.scrubber?.foundIn(json) ?? []);
  return { sealed: cipher.seal(`[${json},${secrets}]`), copy: decodeValue(encoded) };
}

export function openValue(cipher: Cipher, call: Call, sealed: string): unknown {
  const [encoded, secrets] = JSON.parse(cipher.open(sealed));
  if (secrets.length > 0) call.addSecrets(secrets);
  return decodeValue(encoded);
}
