const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const json = (schema: object) => ({ content: { "application/json": { schema } } });
const object = (properties: object, ...required: string[]) => ({ type: "object", properties, required });
const text = { type: "string" };
const ok = { 200: { description: "Done." } };
const takes = (operationId: string, schema: object, more: object = {}) => ({
  post: { operationId, requestBody: { required: true, ...json(schema) }, responses: ok, ...more },
});
const guarded = (operationId: string, ...security: object[]) => ({
  post: { operationId, security, responses: ok },
});

/** Text that would be code, or end a comment or a literal, if it were written out as it is. */
// biome-ignore lint/suspicious/noTemplateCurlyInString: it must stay text.
const AWKWARD = '*/ "); `${secret}` \\ \u2028 z.any()';

/** One of each thing that Zod, `web` or `nuncio/auth` must say. */
export const zoo = {
  openapi: "3.0.3",
  info: { title: "Zoo", version: "1" },
  paths: {
    "/accounts": takes("open", ref("Account"), {
      summary: "Open one.",
      description: AWKWARD,
      tags: ["accounts"],
      parameters: [{ name: "dry", in: "query", schema: { type: "boolean", default: false } }],
      responses: { 201: { description: "Opened.", ...json(ref("Account")) }, 409: { description: "Taken." } },
    }),
    "/accounts/{name}": {
      parameters: [{ name: "name", in: "path", required: true, schema: text }],
      patch: takes("change", ref("Account")).post,
    },
    "/animals": takes("admit", ref("Animal")),
    "/contacts": takes("reach", { anyOf: [object({ email: text }), object({ phone: text })] }),
    "/payments": takes("pay", { oneOf: [object({ card: text }, "card"), object({ iban: text }, "iban")] }),
    "/trees": takes("plant", { type: "array", items: ref("Tree"), minItems: 1 }),
    "/notes": {
      post: {
        operationId: "jot",
        parameters: [
          { name: "ids", in: "query", explode: false, schema: { type: "array", items: { type: "integer" } } },
          { name: "X-Trace.Id", in: "header", schema: text },
        ],
        requestBody: { content: { "text/plain": { schema: { ...text, maxLength: 5 } } } },
        responses: ok,
      },
    },
    "/feed": guarded("feed", { staff: ["feed"] }, { partner: [] }),
    "/vault": guarded("unlock", { basic: [], partner: [] }),
  },
  components: {
    securitySchemes: {
      staff: { type: "http", scheme: "bearer" },
      partner: { type: "apiKey", in: "header", name: "X-Key" },
      basic: { type: "http", scheme: "basic" },
    },
    schemas: {
      Account: {
        ...object(
          {
            id: { ...text, format: "uuid", readOnly: true },
            name: { ...text, minLength: 2, pattern: "^[a-z/]+$", description: AWKWARD },
            initial: { ...text, pattern: "^\\p{Lu}[^\\x00]?$" },
            pin: { ...text, writeOnly: true, example: "4711" },
            email: { ...text, format: "email", nullable: true },
            plan: { ...text, enum: ["free", "paid"], default: "free" },
            share: { type: "number", minimum: 0, exclusiveMinimum: true, maximum: Number("3.1416") },
            tags: { type: "array", items: text, uniqueItems: true },
            limits: { ...object({ daily: { type: "integer", default: 5 } }), default: {} },
            [AWKWARD]: text,
          },
          "id",
          "name",
        ),
        additionalProperties: false,
      },
      Named: object({ kind: text, name: text }, "kind"),
      Cat: { allOf: [ref("Named"), object({ lives: { type: "integer" } })] },
      Dog: { allOf: [ref("Named"), object({ barks: { type: "boolean" } })] },
      Animal: {
        oneOf: [ref("Cat"), ref("Dog")],
        discriminator: { propertyName: "kind", mapping: { cat: "#/components/schemas/Cat" } },
      },
      Tree: object({
        height: { type: "integer", default: 1 },
        branches: { type: "array", items: ref("Branch") },
      }),
      Branch: { oneOf: [ref("Tree"), text], nullable: true },
    },
  },
};
