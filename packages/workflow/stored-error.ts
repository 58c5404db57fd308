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

/** What a `catch` is likely to look at, as plain data. */
export function toStoredError(thrown: unknown): StoredError {
  if (thrown instanceof TypedError) return { typed: JSON.parse(toJson(errorBody(toTypedError(thrown), ""))) };
  const name = thrown instanceof Error ? String(thrown.name) : "Error";
  return { name, message: messageOf(thrown).slice(0, MAX_MESSAGE_LENGTH) };
}

export function fromStoredError(value: unknown): Error {
  const stored = value as StoredError; // It was stored in this form, and encrypted.
  if ("typed" in stored) return new TypedError(stored.typed);
  return Object.assign(new Error(stored.message), { name: stored.name });
}
