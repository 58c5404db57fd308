import { HTTP_STATUS } from "../../../transports/web/index.ts";
import type { Api, Note, Operation } from "../model/index.ts";

const TYPES = new Map(Object.entries(HTTP_STATUS).map(([type, status]) => [String(status), type]));

/** The names of the `ErrorType`s that have the statuses of an operation's failures. */
export function errorsOf({ responses }: Operation, isStub: boolean, checksOwner: boolean): string[] {
  const own = [isStub && "NOT_IMPLEMENTED", checksOwner && "FORBIDDEN"].filter((type) => type !== false);
  return [...new Set([...responses.flatMap(({ status }) => TYPES.get(status) ?? []), ...own])];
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
  const vague = operations.find(({ responses }) =>
    responses.some(({ status, description }) => /^(default|[45]XX)$/i.test(status) && description),
  );
  const message = "Here and elsewhere, the responses default, 4XX and 5XX get Nuncio's descriptions.";
  return vague ? [...notes, { kind: "unexpressed", at: vague.at, message }] : notes;
}
