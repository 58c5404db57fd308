import { type Action, type BodyDocs, toPartialJson } from "../core/index.ts";

/** OpenAPI's Media Type Objects, by type. */
export type Content = Record<string, object>;

/** What a request's body and a response have in common. */
export interface Body {
  description?: string;
  required?: boolean;
  content?: Content;
}

export function responseDocs({ openapi }: Action, status: number): BodyDocs | undefined {
  const docs = openapi?.responses?.[status];
  return typeof docs === "string" ? { description: docs } : docs;
}

function examplesOf(values: unknown[]): object {
  return { examples: Object.fromEntries(values.map((value, index) => [`Example ${index + 1}`, { value }])) };
}

/** Adds what the action's `openapi` says. An example of a secret may be a real one, so those are left out. */
export function withBodyDocs(body: Body, docs: BodyDocs | undefined, containsSecret: boolean): Body {
  if (!docs) return body;
  const implied = body.content ?? {};
  const [first = {}] = Object.values(implied);
  const examples = docs.examples && !containsSecret && examplesOf(JSON.parse(toPartialJson(docs.examples)));
  const content = (docs.types ?? Object.keys(implied)).map((type) => [
    type,
    { ...(implied[type] ?? first), ...examples },
  ]);
  return {
    ...body,
    ...(docs.description && { description: docs.description }),
    ...(content.length > 0 && { content: Object.fromEntries(content) }),
  };
}
