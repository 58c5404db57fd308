// Times `nuncio openapi import` on a document of 500 operations, with formatting and the renewal of types.
// Usage: bun bench/openapi-import.ts
import { cpus, loadavg } from "node:os";
import { join } from "node:path";
import { stringify } from "yaml";
import { Apps, template } from "../packages/tooling/openapi-import/apps.fixture.ts";

const RESOURCES = 100;
const OPERATIONS = RESOURCES * 5;
const MOST_SECONDS = 30;

const json = (schema: object) => ({ description: "Done.", content: { "application/json": { schema } } });
const ref = (n: number) => ({ $ref: `#/components/schemas/Kind${n}Item` });

function pathsOf(n: number): [string, object][] {
  const query = [{ name: "status", in: "query", schema: { type: "string", enum: ["open", "closed"] } }];
  const collection = {
    get: { parameters: query, responses: { 200: json({ type: "array", items: ref(n) }) } },
    post: { requestBody: json(ref(n)), responses: { 201: json(ref(n)) } },
  };
  const item = {
    parameters: [{ name: "id", in: "path", required: true, schema: { type: "string", format: "uuid" } }],
    get: { responses: { 200: json(ref(n)), 404: { description: "Not found." } } },
    put: { requestBody: json(ref(n)), responses: { 200: json(ref(n)) } },
    delete: { responses: { 204: { description: "Deleted." } } },
  };
  return [
    [`/kind${n}-items`, collection],
    [`/kind${n}-items/{id}`, item],
  ];
}

const row = {
  type: "object",
  required: ["id", "title"],
  properties: {
    id: { type: "string", format: "uuid", readOnly: true },
    title: { type: "string", minLength: 1, maxLength: 200 },
    status: { type: "string", enum: ["open", "closed"] },
    size: { type: "integer", minimum: 0 },
    labels: { type: "array", items: { type: "string" } },
    createdAt: { type: "string", format: "date-time", readOnly: true },
  },
};
const numbers = Array.from({ length: RESOURCES }, (_, n) => n);
const document = {
  openapi: "3.1.0",
  info: { title: "Large", version: "1" },
  security: [{ key: [] }],
  paths: Object.fromEntries(numbers.flatMap(pathsOf)),
  components: {
    schemas: Object.fromEntries(numbers.map((n) => [`Kind${n}Item`, row])),
    securitySchemes: { key: { type: "apiKey", in: "header", name: "X-Key" } },
  },
};

const apps = new Apps();
try {
  const given = ["biome.json", ".gitignore", "tsconfig.json", "nuncio.gen.ts"].map((name) => [
    name,
    template(name),
  ]);
  const root = apps.create({
    ...Object.fromEntries(given),
    "large.yaml": stringify(document, { aliasDuplicateObjects: false }),
  });
  const bin = join(import.meta.dirname, "../packages/cli/bin.js");
  const start = performance.now();
  await Bun.$`${process.execPath} ${bin} openapi import large.yaml > /dev/null`.cwd(root);
  const seconds = (performance.now() - start) / 1000;
  const served = (await apps.load(root)).registry.list().length;
  console.log(
    `${served} operations in ${seconds.toFixed(1)} s, on ${cpus().length} cores at load ${loadavg()[0]?.toFixed(1)}.`,
  );
  if (served !== OPERATIONS || seconds > MOST_SECONDS) process.exitCode = 1;
} finally {
  apps.remove();
}
