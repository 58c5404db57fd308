import type { ErrorType } from "../../../core/index.ts";
import { HTTP_STATUS } from "../../../transports/web/index.ts";
import type { Api, Note, Operation } from "../model/index.ts";

const TYPES = new Map(Object.entries(HTTP_STATUS).map(([type, status]) => [String(status), type]));

/** The names of the `ErrorType`s that have the statuses of an operation's failures. */
export function errorsOf({ responses, kind }: Operation): string[] {
  const unwritten: ErrorType[] = kind === "other" ? ["NOT_IMPLEMENTED"] : [];
  return [...new Set([...responses.flatMap(({ status }) => TYPES.get(status) ?? []), ...unwritten])];
}

/** Whether the served document can list it: a failure by its error type, and any other as a `Response`. */
export function isListed(status: string): boolean {
  return TYPES.has(status) || /^[23]\d\d$/.test(status);
}

export function responseNotes({ operations }: Api): Note[] {
  const notes = operations.flatMap(({ at, responses }) =>
    responses.flatMap(({ status }): Note[] => {
      if (TYPES.has(status) || !/^[45]\d\d$/.test(status)) return [];
      return [{ kind: "unexpressed", at, message: `No error type has the status ${status}.` }];
    }),
  );
  const once = (test: (response: Operation["responses"][number]) => boolean, message: string): void => {
    const found = operations.find(({ responses }) => responses.some(test));
    if (found) notes.push({ kind: "unexpressed", at: found.at, message });
  };
  once(
    ({ status, schema }) => schema !== undefined && !/^[123]/.test(status),
    "Here and elsewhere, a failure has Nuncio's error envelope, and not the document's schema.",
  );
  once(
    ({ status, description }) => /^(default|[45]XX)$/i.test(status) && Boolean(description),
    "Here and elsewhere, the responses default, 4XX and 5XX get Nuncio's descriptions.",
  );
  once(
    ({ status }) => status === "400" || status === "405",
    "Here and elsewhere, an invalid input is answered with 422. 400 is for a request that cannot be read.",
  );
  return notes;
}
