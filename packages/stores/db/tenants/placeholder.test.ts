import * as fc from "fast-check";
import { expect, test } from "vitest";
import { isTenantName, schemaOfTenant } from "./names.ts";
import { splitAtPlaceholders } from "./placeholder.ts";

const PLACEHOLDER = '"$tenant"';
const noise = fc
  .array(fc.constantFrom(PLACEHOLDER, "'", '"', "\\", "--", "$$", ";", "e", " ", "é"), { maxLength: 6 })
  .map((parts) => parts.join(""));
const inert = fc.oneof(
  noise.map((text) => `'${text.replaceAll("'", "''")}'`),
  noise.map((text) => `E'${text.replace(/['\\]/g, "\\$&")}'`),
  noise.map((text) => `"${text.replaceAll('"', '""')}"`),
  noise.map((text) => `$body$${text}$body$`),
  noise.map((text) => `/* /* ${text} */ ${text} */`),
  noise.map((text) => `-- ${text}\n`),
  fc.constantFrom("select", "$1", "a$b$", "date'\\'", "(", "."),
);

test("the placeholder is found as a name, and never in a string, a comment or a longer name", async () => {
  const property = fc.property(fc.array(fc.oneof(inert, fc.constant(PLACEHOLDER))), (tokens) => {
    const swapped = tokens.map((token) => (token === PLACEHOLDER ? "HERE" : token));
    expect(splitAtPlaceholders(tokens.join(" ")).join("HERE")).toBe(swapped.join(" "));
  });
  await fc.assert(property, { seed: 7, numRuns: 1000 });
});

test("a name is refused, or becomes one quoted schema with the prefix that Postgres will not cut short", async () => {
  const names = fc.oneof(fc.string({ unit: "binary" }), fc.stringMatching(/^[a-z0-9_"\n-]{0,60}$/));
  const property = fc.property(names, (name) => {
    if (isTenantName(name)) expect(schemaOfTenant(name)).toMatch(/^"tenant_[\w-]{1,56}"$/);
    else expect(() => schemaOfTenant(name)).toThrow("lower-case letters");
  });
  await fc.assert(property, { seed: 7, numRuns: 500 });
});
