import * as fc from "fast-check";
import { expect, test } from "vitest";
import { splitStatements } from "./statements.ts";

const tricky = fc.string({
  unit: fc.constantFrom(";", "'", '"', "\\", "$$", "--", "/*", "*/", "(", ")", "\n", "end", "é", " "),
});
const piece = fc.oneof(
  tricky.map((text) => `'${text.replaceAll("'", "''")}'`),
  tricky.map((text) => `E'${text.replace(/['\\]/g, "\\$&")}'`),
  tricky.map((text) => `"${text.replaceAll('"', '""')}"`),
  tricky.map((text) => `$body$ ${text} $body$`),
  tricky.map((text) => `-- ${text.replaceAll("\n", "")}\n`),
  tricky.map((text) => `/* /* ${text.replaceAll("*", "")} */ ; */`),
  fc.constantFrom(
    "(a; b)",
    "price$usd$",
    "$1",
    "date'\\'",
    "begin atomic select case when a then 1 end; end",
  ),
);

test("only the semicolons between statements cut a script", async () => {
  const statement = fc.array(piece).map((pieces) => ["select", ...pieces].join(" "));
  const between = fc.constantFrom(";", ";;\n", "; -- a;b\n", "; /* ; */ ");
  await fc.assert(
    fc.property(fc.array(statement), between, (statements, separator) => {
      expect(splitStatements(statements.join(separator)).map(({ text }) => text)).toEqual(statements);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("any text splits into parts that stand where their offsets say", async () => {
  await fc.assert(
    fc.property(tricky, (script) => {
      const parts = splitStatements(`x ${script}`);
      expect(parts.length).toBeGreaterThan(0);
      for (const { text, offset } of parts) expect(`x ${script}`.startsWith(text, offset)).toBe(true);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("a comment that never ends is kept for Postgres to refuse", () => {
  expect(splitStatements("a; /* b; c;").map(({ text }) => text)).toEqual(["a", "/* b; c;"]);
});
