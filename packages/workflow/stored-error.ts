import {
  errorBody,
  messageOf,
  TypedError,
  type TypedErrorOptions,
  toJson,
  toTypedError,
} from "../core/index.ts";

type StoredError = { typed: TypedErrorOptions } | { name: string; message: string };

const MAX_MESSAGE_LENGTH = 10_000;
const MAX_CAUSES = 5;

/** What a `catch` is likely to look at, as plain data. */
export function toStoredError(thrown: unknown): StoredError {
  if (thrown instanceof TypedError) return { typed: JSON.parse(toJson(errorBody(toTypedError(thrown), ""))) };
  const name = thrown instanceof Error ? String(thrown.name) : "Error";
  return { name, message: messageOf(thrown).slice(0, MAX_MESSAGE_LENGTH) };
}

/** Its stack ends with the failure's place. That is kept when the error is copied to mask its secrets. */
export function fromStoredError(value: unknown, place: number): Error {
  const stored = value as StoredError; // It was stored in this form, and encrypted.
  const error =
    "typed" in stored
      ? new TypedError(stored.typed)
      : Object.assign(new Error(stored.message), { name: stored.name });
  return Object.assign(error, { stack: `${error.name}: ${error.message}\n    at stored failure ${place}` });
}

/** The place of the stored failure that this error is, or was caused by. */
export function placeOfStoredError(thrown: unknown, depthLeft = MAX_CAUSES): number | undefined {
  if (!(thrown instanceof Error) || depthLeft === 0) return undefined;
  const place = /\n {4}at stored failure (\d+)$/.exec(String(thrown.stack))?.[1];
  return place ? Number(place) : placeOfStoredError(thrown.cause, depthLeft - 1);
}
