import Ajv from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { expect } from "vitest";

interface Described {
  $ref?: string;
  content?: Record<string, { schema: object }>;
}

interface Document {
  paths: Record<string, Record<string, { responses: Record<string, Described> }>>;
  components: { responses: Record<string, Described> };
}

/** Holds real responses to a document. It is stricter than the document: a field that is not listed fails. */
export function judgeOf(document: Document) {
  const closed: Document = JSON.parse(JSON.stringify(document), (_, value) =>
    value?.type === "object" && value.properties ? { additionalProperties: false, ...value } : value,
  );
  const ajv = addFormats(new Ajv({ strict: false, formats: { password: true, binary: true } }));

  function expectFit(schema: object | undefined, value: unknown): void {
    expect(schema ?? {}, "the schema says nothing").not.toEqual({});
    const fits = ajv.compile({ ...schema, components: closed.components });
    expect(fits(value), `${JSON.stringify(value)}: ${ajv.errorsText(fits.errors)}`).toBe(true);
  }

  return async (method: string, path: string, response: Response): Promise<void> => {
    const listed = closed.paths[path]?.[method.toLowerCase()]?.responses[response.status];
    expect(listed, `${method} ${path} does not list ${response.status}`).toBeDefined();
    const { content } = closed.components.responses[listed?.$ref?.split("/").at(-1) ?? ""] ?? listed ?? {};
    const text = await response.clone().text();
    if (!content) return expect(text).toBe("");
    const type = response.headers.get("content-type")?.split(";")[0] ?? "";
    if (type.startsWith("image/")) return expect(Object.keys(content)).toContain(type);
    if (type !== "text/event-stream") return expectFit(content[type]?.schema, JSON.parse(text));
    const events = [...text.matchAll(/^(?:event: (.*)\n)?data: (.*)$/gm)];
    expect(events.length).toBeGreaterThan(1);
    for (const [, event = "message", data = ""] of events) {
      expectFit(content[type]?.schema, { event, data: JSON.parse(data) });
    }
  };
}
