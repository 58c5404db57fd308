import {
  block,
  type Import,
  indent,
  lines,
  moduleFile,
  paragraphs,
  quote,
  readProject,
} from "../../scaffold/index.ts";
import { guardOf, schemesOf } from "../auth/schemes.ts";
import { hasUsers } from "../auth/users.ts";
import type { Note, Operation, PhaseContext, PhaseResult } from "../model/index.ts";
import { Names, Unsupported } from "../services/draft.ts";
import { planServices, type Service } from "../services/plan.ts";
import type { StoredTable } from "../tables/stored.ts";
import { Case } from "./case.ts";
import { casesOf } from "./cases.ts";
import { Adders } from "./rows.ts";

interface Setting {
  runner: string;
  /** Session data, as code. */
  caller: string;
  isGuarded(operation: Operation): boolean;
  /** A rate limit would count the tests' requests. */
  overHttp: boolean;
  tableNames: string[];
}

/** Phase 4. */
export async function testsPhase({ api, options, root }: PhaseContext): Promise<PhaseResult> {
  const schemes = schemesOf(api);
  const setting: Setting = {
    runner: (await readProject(root, undefined)).testRunner,
    caller: `{ ${hasUsers(root) ? "userId: 1, " : ""}scopes: ["*"] }`,
    isGuarded: (operation) => options.auth && guardOf(operation, schemes) !== undefined,
    overHttp: !options.rateLimit,
    tableNames: api.resources.flatMap(({ entity }) => entity?.exportName ?? []),
  };
  const results = planServices(api, options).map((service) => testFile(service, setting));
  return { files: results.flatMap(({ files }) => files), notes: results.flatMap(({ notes }) => notes) };
}

function testFile({ resource, functions }: Service, setting: Setting): PhaseResult {
  const path = resource.files.test;
  const adders = new Adders(path, new Names(["describe", "beforeEach", "error", ...setting.tableNames]));
  const notes: Note[] = [];
  const suites = functions.map(({ operation, logic }) => {
    const isGuarded = setting.isGuarded(operation);
    const local = isGuarded ? "{ as: caller }" : "";
    const options = isGuarded || !setting.overHttp ? local : '{ via: "http" }';
    const tests = casesOf(operation, logic, isGuarded, local).map(([name, write]) => {
      const test = new Case(operation, adders, options);
      try {
        if (write) return `${block(`test(${quote(name)}, async () =>`, test.given.before(write(test)))});`;
      } catch (error) {
        if (!(error instanceof Unsupported)) throw error;
        const message = `Write the test that ${operation.actionName} ${name}, in ${path}: ${error.message}.`;
        notes.push({ kind: "todo", at: operation.at, message });
      }
      return `test.todo(${quote(name)}, () => {\n  throw new Error("Write this test.");\n});`;
    });
    return `describe(${quote(operation.actionName)}, () => {\n${indent(paragraphs(...tests))}\n});`;
  });

  // A test that was given up may have asked for what no other uses.
  const code = suites.join("\n").replace(/"(?:[^"\\]|\\.)*"/g, "");
  const declared = [...adders.declared.values()].filter((each) =>
    code.includes(`await ${/function ([\w$]+\()/.exec(each)?.[1]}`),
  );
  const cleared = childrenFirst([...adders.tables]).map(
    ({ entity }) => `await db.delete(${entity.exportName});`,
  );
  const hasApp = code.includes("app.call");
  const fromRunner = [
    "describe",
    "test",
    ...(hasApp ? ["afterAll", "expect"] : []),
    ...(cleared.length > 0 && hasApp ? ["beforeEach"] : []),
  ];
  const imports: Import[] = fromRunner.map((name) => [name, setting.runner]);
  if (!hasApp) return { files: [moduleFile(path, imports, ...suites)], notes };

  const file = moduleFile(
    path,
    [...imports, ["testApp", "nuncio/testing"], ...adders.imports],
    lines(
      "const app = await testApp();",
      "afterAll(app.stop);",
      cleared.length > 0 && "const { db } = app.api.db;",
      code.includes("as: caller") && `const caller = ${setting.caller};`,
    ),
    cleared.length > 0 && `${block("beforeEach(async () =>", lines(...cleared))});`,
    ...declared,
    ...suites,
  );
  return { files: [file], notes };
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
