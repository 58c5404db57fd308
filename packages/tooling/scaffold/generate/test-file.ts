import { block, lines } from "../code/layout.ts";
import { quote } from "../code/literals.ts";
import { type Import, moduleFile } from "../code/module.ts";
import type { NewFile } from "../files.ts";
import type { Project } from "./project.ts";

interface TestFile {
  /** The file under test. */
  beside: string;
  imports?: readonly Import[];
  /** Code that comes before the app boots. */
  setup?: string;
  /** The argument of `testApp`, as code. */
  options?: string;
}

/** A test file with the booted app in `app`. */
export function testFile({ testRunner }: Project, file: TestFile, ...body: (string | false)[]): NewFile {
  const { beside, imports = [], setup = "", options = "" } = file;
  const runner = ["afterAll", "expect", "test"].map((name): Import => [name, testRunner]);
  return moduleFile(
    beside.replace(/\.ts$/, ".test.ts"),
    [...runner, ["testApp", "nuncio/testing"], ...imports],
    setup,
    // At the top level, since the first start of Postgres may outlast a hook's time limit.
    lines(`const app = await testApp(${options});`, "afterAll(() => app.stop());"),
    ...body,
  );
}

export function testCase(title: string, ...statements: (string | false)[]): string {
  const body = lines(...statements);
  return `${block(`test(${quote(title)}, ${/\bawait /.test(body) ? "async " : ""}() =>`, body)});`;
}
