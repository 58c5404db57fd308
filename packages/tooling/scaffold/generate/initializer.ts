import { block } from "../code/layout.ts";
import { quote } from "../code/literals.ts";
import { moduleFile } from "../code/module.ts";
import { identifier, pascalCase } from "../code/names.ts";
import { checkName, nameClashes, type Plan, type Request } from "./plan.ts";
import { fileFor, type Project } from "./project.ts";
import { testCase, testFile } from "./test-file.ts";
import { DEBUG_LOG, expectLog } from "./test-snippets.ts";

export function planInitializer({ name }: Request, project: Project): Plan {
  checkName("initializer", name);
  const file = fileFor("initializers", name, project.initializers);
  const hook = (method: string, message: string): string =>
    block(`async ${method}()`, `api.logger.debug({ initializer: this.name }, "${message}");`);
  const code = block(
    `export class ${identifier(`${pascalCase(name)}Initializer`, "Initializer")} implements Initializer`,
    `name = ${quote(name)};`,
    hook("start", "Started"),
    hook("stop", "Stopped"),
  );
  const test = testCase(
    "it starts and stops with the app",
    expectLog(`initializer: ${quote(name)}, msg: "Started"`),
    "await app.stop();",
    expectLog(`initializer: ${quote(name)}, msg: "Stopped"`),
  );
  return {
    files: [
      moduleFile(
        file,
        [
          ["api", "nuncio"],
          ["type Initializer", "nuncio"],
        ],
        code,
      ),
      testFile(project, { beside: file, options: `{ config: { ${DEBUG_LOG} } }` }, test),
    ],
    clashes: nameClashes(name, project.initializers),
    next: [`Write its \`start\` and \`stop\` in ${file}. The app finds it by itself.`],
  };
}
