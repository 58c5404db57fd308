import {
  block,
  type Import,
  indent,
  lines,
  moduleFile,
  object,
  paragraphs,
  pathFrom,
  quote,
  readProject,
} from "../../scaffold/index.ts";
import { hasOwnStatus } from "../actions/web.ts";
import { guardOf, schemesOf } from "../auth/schemes.ts";
import type { Note, Operation, PhaseContext, PhaseResult } from "../model/index.ts";
import { ServiceNames, UnsupportedError } from "../services/function-builder.ts";
import { planServices, type Service } from "../services/plan.ts";
import type { StoredTable } from "../tables/stored.ts";
import { planTestCases } from "./plan-test-cases.ts";
import { RowFactoryWriter } from "./row-factories.ts";
import { TestCaseWriter } from "./test-case-writer.ts";

interface TestSettings {
  runner: string;
  /** Session data, as code. */
  caller: string;
  isGuarded(operation: Operation): boolean;
  /** A rate limit would count the tests' requests. */
  overHttp: boolean;
  tableNames: string[];
}

const SOME_USER = { number: "1", string: "crypto.randomUUID()" };

/** Phase 4. */
export async function generateTestsPhase({ api, options, root, userId }: PhaseContext): Promise<PhaseResult> {
  const schemes = schemesOf(api);
  const settings: TestSettings = {
    runner: (await readProject(root, undefined)).testRunner,
    caller: `{ ${userId ? `userId: ${SOME_USER[userId]}, ` : ""}scopes: ["*"] }`,
    isGuarded: (operation) => options.auth && guardOf(operation, schemes) !== undefined,
    overHttp: !options.rateLimit,
    tableNames: api.resources.flatMap(({ entity }) => entity?.exportName ?? []),
  };
  const results = planServices(api, options).map((service) => testFile(service, settings));
  return { files: results.flatMap(({ files }) => files), notes: results.flatMap(({ notes }) => notes) };
}

function testFile({ resource, functions }: Service, settings: TestSettings): PhaseResult {
  const path = resource.files.test;
  const rowFactories = new RowFactoryWriter(
    path,
    new ServiceNames(["describe", "beforeEach", "error", ...settings.tableNames]),
  );
  const notes: Note[] = [];
  const suites = functions.map(({ operation, logic }) => {
    const isGuarded = settings.isGuarded(operation);
    const local = isGuarded ? "{ as: caller }" : "";
    const options = isGuarded || !settings.overHttp ? local : '{ via: "http" }';
    const tests = planTestCases(operation, logic, isGuarded, local).map(([name, write]) => {
      const test = new TestCaseWriter(operation, rowFactories, options);
      try {
        if (write) return `${block(`test(${quote(name)}, async () =>`, test.given.before(write(test)))});`;
      } catch (error) {
        if (!(error instanceof UnsupportedError)) throw error;
        const message = `Write the test that ${operation.actionName} ${name}, in ${path}: ${error.message}.`;
        notes.push({ kind: "todo", at: operation.at, message });
      }
      return `test.todo(${quote(name)}, () => {\n  throw new Error("Write this test.");\n});`;
    });
    return `describe(${quote(operation.actionName)}, () => {\n${indent(paragraphs(routeTest(operation), ...tests))}\n});`;
  });

  // A test that was given up may have asked for what no other uses.
  const code = suites.join("\n").replace(/"(?:[^"\\]|\\.)*"/g, "");
  const declared = [...rowFactories.declared.values()].filter((each) =>
    code.includes(`await ${/function ([\w$]+\()/.exec(each)?.[1]}`),
  );
  const cleared = childrenFirst([...rowFactories.tables]).map(
    ({ entity }) => `await db.delete(${entity.exportName});`,
  );
  const hasApp = code.includes("app.call");
  const fromRunner = [
    "describe",
    "expect",
    "test",
    ...(hasApp ? ["afterAll"] : []),
    ...(cleared.length > 0 && hasApp ? ["beforeEach"] : []),
  ];
  const imports: Import[] = [
    ...fromRunner.map((name): Import => [name, settings.runner]),
    ...resource.operations.map(
      ({ className }): Import => [className, pathFrom(path, resource.files.actions)],
    ),
  ];
  if (!hasApp) return { files: [moduleFile(path, imports, ...suites)], notes };

  const file = moduleFile(
    path,
    [...imports, ["testApp", "nuncio/testing"], ...rowFactories.imports],
    lines(
      "const app = await testApp();",
      "afterAll(app.stop);",
      cleared.length > 0 && "const { db } = app.api.db;",
      code.includes("as: caller") && `const caller = ${settings.caller};`,
    ),
    cleared.length > 0 && `${block("beforeEach(async () =>", lines(...cleared))});`,
    ...declared,
    ...suites,
  );
  return { files: [file], notes };
}

/** It reads `web`, since a request to a guarded action would need credentials that only their issuer can make. */
function routeTest(operation: Operation): string {
  const { className, method, path, route, success } = operation;
  const web = `new ${className}().web`;
  const served = hasOwnStatus(operation) ? web : `{ status: 200, ...${web} }`;
  const expected = object([
    ["method", quote(method)],
    ["route", quote(route)],
    ["status", String(success.status)],
  ]);
  const name = quote(`answers ${method} ${path} with ${success.status}`);
  return `${block(`test(${name}, () =>`, `expect(${served}).toMatchObject(${expected});`)});`;
}

/** An order in which no table is emptied while another still refers to it. */
function childrenFirst(tables: readonly StoredTable[]): StoredTable[] {
  const ordered = new Set<StoredTable>();
  const visit = (table: StoredTable): void => {
    if (ordered.has(table)) return;
    for (const other of tables)
      if (other !== table && other.columns.some(({ target }) => target === table)) visit(other);
    ordered.add(table);
  };
  tables.forEach(visit);
  return [...ordered];
}
