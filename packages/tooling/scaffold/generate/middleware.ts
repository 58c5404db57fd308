import { block, lines } from "../code/layout.ts";
import { quote } from "../code/literals.ts";
import { moduleFile, pathFrom } from "../code/module.ts";
import { camelCase, identifier } from "../code/names.ts";
import { checkName, type Plan, type Request } from "./plan.ts";
import { fileFor, type Project } from "./project.ts";
import { testCase, testFile } from "./test-file.ts";
import { CALL_PROBE, expectLog, withProbeAction } from "./test-snippets.ts";

export function planMiddleware({ name }: Request, project: Project): Plan {
  checkName("middleware", name);
  const file = fileFor("middleware", name, []);
  const local = identifier(camelCase(name), "middleware");
  const around = block(
    "async around(connection, next)",
    lines(
      "const result = await next();",
      `connection.log.debug({ middleware: ${quote(name)} }, "The action ran");`,
      "return result;",
    ),
  );
  const comment =
    "// To refuse a caller, throw from `guard(connection)`, or from `before(params, connection)`.";
  const code = `${block(`export const ${local}: ActionMiddleware =`, lines(comment, `${around},`))};`;
  return {
    files: [
      moduleFile(file, [["type ActionMiddleware", "nuncio"]], code),
      testFile(
        project,
        { beside: file, imports: [[local, pathFrom(file, file)]], ...withProbeAction({ middleware: local }) },
        testCase(
          "it wraps a call and passes on the result",
          CALL_PROBE,
          expectLog(`middleware: ${quote(name)}`),
        ),
      ),
    ],
    clashes: [],
    next: [
      `Write its hooks in ${file}.`,
      `Add it to an action, or to nuncio.config.ts for every network call: middleware = [${local}]`,
    ],
  };
}
