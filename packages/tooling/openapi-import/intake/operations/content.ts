import { byKey, isRecord } from "../../../../core/index.ts";
import type { Body, Json, Operation, Schema, Success } from "../../model/index.ts";
import type { Document } from "../document/document.ts";
import type { DocumentNode } from "../document/node.ts";
import type { Read } from "../schemas/shapes.ts";

export interface Readers {
  document: Document;
  read: Read;
}

/** The best first. */
const ENCODINGS: [Body["encoding"], RegExp][] = [
  ["json", /^application\/json\s*(;|$)/i],
  ["json", /^[^;]*[/+]json\s*(;|$)|^(\*|application)\/\*/i],
  ["multipart", /^multipart\/form-data/i],
  ["form", /^application\/x-www-form-urlencoded/i],
];

function encodingOf(mediaType: string): Body["encoding"] {
  return ENCODINGS.find(([, pattern]) => pattern.test(mediaType))?.[0] ?? "other";
}

function bestOf(content: DocumentNode): [string, DocumentNode] | undefined {
  const offered = content.entries();
  return ENCODINGS.flatMap(([, pattern]) => offered.filter(([type]) => pattern.test(type)))[0] ?? offered[0];
}

/** The `example` and `examples` of a parameter or a media type. */
export function examplesOf(node: DocumentNode, document: Document): Json[] {
  const named = node.get("examples").entries();
  if (named.length > 0)
    node.get("examples").unexpressed("Examples keep their values, but not their names or summaries.");
  const examples = named.map(([, each]) => document.follow(each));
  for (const each of examples) each.noteUnknownFields("summary description value");
  const values = [node.get("example"), ...examples.map((each) => each.get("value"))];
  return values.flatMap(({ value }) => (value === undefined ? [] : [value]));
}

export function readBody(reference: DocumentNode, { document, read }: Readers): Body | undefined {
  const node = document.follow(reference);
  node.noteUnknownFields("description content required");
  const content = node.get("content");
  const best = bestOf(content);
  if (!best) return undefined;
  const [mediaType, media] = best;
  media.noteUnknownFields("schema example examples");
  for (const [type, each] of content.entries()) {
    if (type === mediaType) continue;
    each.unexpressed(
      encodingOf(type) === "other"
        ? "A body of this media type is not read."
        : `This media type is not in the served document, and is read with the schema of ${mediaType}.`,
    );
  }
  return {
    mediaType,
    encoding: encodingOf(mediaType),
    required: node.get("required").flag(),
    description: node.get("description").text(),
    schema: read(media.get("schema")),
    examples: examplesOf(media, document),
    inferred: false,
  };
}

export interface Responses {
  success: Success | undefined;
  /** The success has a body, but not JSON. */
  isOpaque: boolean;
  responses: Operation["responses"];
}

export function readResponses(all: DocumentNode, { document, read }: Readers): Responses {
  const result: Responses = { success: undefined, isOpaque: false, responses: [] };
  // Digits sort before `2XX`.
  for (const [status, reference] of all.fields().sort(byKey)) {
    if (!/^([1-5](\d\d|XX)|default)$/i.test(status)) {
      reference.refuse('Expected a status such as "200", "4XX" or "default"');
    }
    const node = document.follow(reference);
    node.noteUnknownFields("description content");
    const description = node.get("description").text();
    const [mediaType, media] = bestOf(node.get("content")) ?? [];
    // Some generators call every body a stream of bytes, even one whose schema has properties.
    const isBytes = media && mediaType === "application/octet-stream" && isRecord(media.get("schema").value);
    const isObject = isBytes && document.follow(media.get("schema")).get("properties").exists;
    const json = isObject || encodingOf(mediaType ?? "") === "json" ? media : undefined;
    const schema: Schema | undefined = json?.get("schema").exists ? read(json.get("schema")) : undefined;
    if (!status.startsWith("2") || result.success) {
      if (/^[123]/.test(status))
        reference.unexpressed("An action has one status of success, so this one is never sent.");
      result.responses.push({ status, description, schema });
      continue;
    }
    for (const [type, each] of node.get("content").entries()) {
      if (!json || type !== mediaType) each.unexpressed("A response of this media type is not sent.");
      else if (!/^(application\/json\s*(;|$)|(\*|application)\/\*)/i.test(type))
        each.unexpressed("This response is sent as application/json.");
    }
    json?.noteUnknownFields("schema example examples");
    const examples = json ? examplesOf(json, document) : [];
    const code = Number(status) || 200;
    const hasBody = code !== 204 && code !== 205;
    result.success = { status: code, description, schema: hasBody ? schema : undefined, examples };
    result.isOpaque = media !== undefined && !json;
  }
  return result;
}
