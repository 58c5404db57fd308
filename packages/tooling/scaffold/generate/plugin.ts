import { block, lines } from "../code/layout.ts";
import { quote } from "../code/literals.ts";
import { moduleFile, pathFrom } from "../code/module.ts";
import { camelCase, identifier } from "../code/names.ts";
import { checkName, nameClashes, type Plan, type Request } from "./plan.ts";
import { fileFor, type Project } from "./project.ts";
import { testCase, testFile } from "./test-file.ts";
import { CALL_PROBE, expectLog, withProbeAction } from "./test-snippets.ts";

export function planPlugin({ name }: Request, project: Project): Plan {
  checkName("plugin", name);
  const file = fileFor("plugins", name, []);
  const local = identifier(camelCase(name), "plugin");
  const onCall = block(
    "onCall({ connection, durationMs })",
    `connection.log.debug({ plugin: ${quote(name)}, durationMs }, "A call ended");`,
  );
  const comment = "// It may also bring actions, channels, initializers, middleware, routes and commands.";
  const plugin = block("return", lines(`name: ${quote(name)},`, comment, `${onCall},`));
  return {
    files: [
      moduleFile(
        file,
        [["type Plugin", "nuncio"]],
        block(`export function ${local}(): Plugin`, `${plugin};`),
      ),
      testFile(
        project,
        {
          beside: file,
          imports: [[local, pathFrom(file, file)]],
          ...withProbeAction({ plugin: `{ ...${local}(), name: "under test" }` }),
        },
        testCase("it sees each call", CALL_PROBE, expectLog(`plugin: ${quote(name)}`)),
      ),
    ],
    clashes: nameClashes(name, project.plugins),
    next: [`Write it in ${file}.`, `List it in nuncio.config.ts: defineConfig({ plugins: [${local}()] })`],
  };
}
