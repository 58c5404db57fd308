import { isRecord } from "../core/index.ts";

/** Marks the operation of a live action. */
export const LIVE = "x-nuncio-live";

const NOTE =
  "With `text/event-stream` first in `Accept`, it is the data of a server-sent event, now and at each change.";

/**
 * Adds `text/event-stream` to the result of a live GET. A generator may join the schemas of all media types, so this
 * one gets the JSON's own. Call it after schemas are named, or that second use would make each a component.
 */
export function addLiveResponse(operation: Record<string, unknown> | undefined): void {
  const responses = operation?.[LIVE] && operation["responses"];
  const response = isRecord(responses) && (responses["200"] ?? responses["2XX"]);
  if (!isRecord(response) || !isRecord(response["content"])) return;
  const { content, description } = response;
  const json = content["application/json"];
  if (!isRecord(json)) return;
  response["description"] = `${description}\n\n${NOTE}`;
  content["text/event-stream"] ??= { schema: json["schema"] };
}
