import { block, indent, lines, paragraphs, quote, readProject, stringList } from "../../scaffold/index.ts";
import { hasOwnStatus } from "../actions/web.ts";
import { guardOf, schemesOf } from "../auth/schemes.ts";
import { generatedFile, type Note, namesIn, type Operation, type Phase } from "../model/index.ts";
import { attempt, namerOf } from "../services/function-builder.ts";
import { type Planned, planServices } from "../services/index.ts";
import { planTestCases } from "./plan-test-cases.ts";
import { TestCase } from "./test-case.ts";

/** What a test file declares or imports, besides its tables. */
const OWN_NAMES = ["describe", "beforeEach", "error", "sql", "callerId"];

/** It reads the services as they are now, so the count falls as they are written. */
const stubsTest = (names: string[]): string => `test("no operation has become a stub", () => {
  const folder = join(import.meta.dirname, "../services");
  const files = readdirSync(folder).filter((file) => /(?<!\\.test)\\.ts$/.test(file));
  const code = files.map((file) => readFileSync(join(folder, file), "utf8")).join();
  const stubs = code.match(/\\w+:\\w+(?= is not implemented yet)/g) ?? [];
  console.log("Operations that are still stubs, and answer NOT_IMPLEMENTED:", stubs.length, stubs);
  const known: string[] = ${stringList(names)};
  expect(stubs.filter((name) => !known.includes(name))).toEqual([]);
});`;

/** Phase 4. */
export const generateTestsPhase: Phase = async (context) => {
  const { api, options, root, userId } = context;
  const [schemes, services, notes] = [schemesOf(api), planServices(context), [] as Note[]];
  const tables = [...new Set(api.resources.flatMap(({ entity }) => entity ?? []))];
  const offered = tables.map(({ home, exportName }): [string, string] => [home.files.table, exportName]);
  const { testRunner } = await readProject(root, undefined);
  offered.push([testRunner, "afterAll, beforeEach, describe, expect, test"]);
  offered.push(["nuncio/testing", "testApp"], ["drizzle-orm", "sql"]);
  const hasUuids = services.some(({ table }) => table?.owner?.column.type === "uuid");
  const isUuid = userId ? userId === "string" : hasUuids;
  const session = (id: string): string => `{ ${userId ? "userId" : "subject"}: ${id}, scopes: ["*"] }`;

  const files = services.map(({ resource, functions }) => {
    const name = namerOf([...OWN_NAMES, ...tables.map((each) => each.exportName)]);
    const suite = ({ operation, logic }: Planned): string => {
      const isGuarded = options.auth && guardOf(operation, schemes) !== undefined;
      // A rate limit would count the tests' requests.
      const how = isGuarded ? "{ as: caller }" : options.rateLimit ? "" : '{ via: "http" }';
      const tests = [...planTestCases(operation, logic, isGuarded)].map(([title, write]) => {
        const test = new TestCase(operation, name, how);
        const body = write && attempt(() => test.withRows(write(test)));
        if (typeof body === "string") return `${block(`test(${quote(title)}, async () =>`, body)});`;
        const message = `Write the test that ${operation.actionName} ${title}, in ${resource.files.test}: ${body?.message}.`;
        if (body) notes.push({ kind: "todo", at: operation.at, message });
        return `test.todo(${quote(title)}, () => {\n  throw new Error("Write this test.");\n});`;
      });
      return `describe(${quote(operation.actionName)}, () => {\n${indent(paragraphs(routeTest(operation), ...tests))}\n});`;
    };
    const suites = functions.map(suite);
    const named = namesIn(suites.join("\n"));
    const used = tables
      .flatMap(({ exportName }) => (named.has(exportName) ? `\${${exportName}}` : []))
      .join(", ");
    const setup = lines(
      named.has("app") && "const app = await testApp();\nafterAll(app.stop);",
      used && "const { db } = app.api.db;",
      (named.has("caller") || named.has("callerId")) &&
        `const callerId = ${isUuid ? "crypto.randomUUID()" : 1};`,
      named.has("caller") && `const caller = ${session("callerId")};`,
      named.has("stranger") && `const stranger = ${session(isUuid ? "crypto.randomUUID()" : "2")};`,
    );
    const clear =
      used && `${block("beforeEach(async () =>", `await db.execute(sql\`truncate ${used} cascade\`);`)});`;
    const classes = resource.operations.map(({ className }) => className).join(", ");
    const { test, actions } = resource.files;
    return generatedFile(test, [...offered, [actions, classes]], setup, clear, ...suites);
  });
  const stubs = services.flatMap(({ functions }) => functions.filter(({ logic }) => logic instanceof Error));
  const code = stubsTest(stubs.map(({ operation }) => operation.actionName));
  const imports: [string, string][] = [
    [testRunner, "expect, test"],
    ["node:fs", "readdirSync, readFileSync"],
    ["node:path", "join"],
  ];
  files.push(generatedFile("actions/stubs.count.test.ts", imports, code));
  return { files, notes };
};

/** It reads `web`, since a request to a guarded action would need credentials that only their issuer can make. */
function routeTest(operation: Operation): string {
  const { className, method, path, route, success } = operation;
  const served = hasOwnStatus(operation)
    ? `new ${className}().web`
    : `{ status: 200, ...new ${className}().web }`;
  const expected = `{ method: ${quote(method)}, route: ${quote(route)}, status: ${success.status} }`;
  const name = quote(`answers ${method} ${path} with ${success.status}`);
  return `${block(`test(${name}, () =>`, `expect(${served}).toMatchObject(${expected});`)});`;
}
