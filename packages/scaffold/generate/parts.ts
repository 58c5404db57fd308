import { block, indent, lines } from "../code/layout.ts";
import { quote } from "../code/literals.ts";
import { moduleFile, pathFrom } from "../code/module.ts";
import { camelCase, identifier, pascalCase } from "../code/names.ts";
import { checkName, nameClashes, type Plan, type Request } from "./plan.ts";
import { fileFor, type Project } from "./project.ts";
import { refusal } from "./refusal.ts";
import { testCase, testFile } from "./test-file.ts";

export function planChannel({ name, description }: Request, project: Project): Plan {
  checkName("channel", name.replace(/(?<=.)\*$/, ""));
  if (name.length > 200) throw refusal("A channel's name is at most 200 characters. Shorten it.");
  const file = fileFor("channels", name, project.channels);
  const channel = quote(name.replace("*", "1"));
  const code = block(
    `export class ${identifier(`${pascalCase(name)}Channel`, "Channel")} implements Channel`,
    lines(
      `name = ${quote(name)};`,
      description && `description = ${quote(description)};`,
      "// Anyone may subscribe, until you add `middleware = [signedIn]` or `authorize(channel, connection)`.",
    ),
  );
  const test = testCase(
    "a subscriber gets what is broadcast",
    "const socket = await app.socket();",
    `await socket.subscribe(${channel});`,
    `await app.api.pubsub.broadcast(${channel}, { text: "Hello" });`,
    'await socket.waitFor((frame) => "message" in frame);',
    `expect(socket.messages(${channel})).toEqual([{ text: "Hello" }]);`,
  );
  return {
    files: [moduleFile(file, [["type Channel", "nuncio"]], code), testFile(project, { beside: file }, test)],
    clashes: nameClashes(name, project.channels),
    next: [
      `Decide who may subscribe, in ${file}.`,
      `Send to it from an action: await api.pubsub.broadcast(${channel}, message)`,
    ],
  };
}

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
        { beside: file, imports: [[local, pathFrom(file, file)]], ...probed({ middleware: local }) },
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
          ...probed({ plugin: `{ ...${local}(), name: "under test" }` }),
        },
        testCase("it sees each call", CALL_PROBE, expectLog(`plugin: ${quote(name)}`)),
      ),
    ],
    clashes: nameClashes(name, project.plugins),
    next: [`Write it in ${file}.`, `List it in nuncio.config.ts: defineConfig({ plugins: [${local}()] })`],
  };
}

const DEBUG_LOG = 'log: { level: "debug" }';

const CALL_PROBE = lines(
  'const response = await fetch(new URL("/api/test/probe", app.url));',
  "expect(await response.json()).toEqual({ ok: true });",
);

function expectLog(fields: string): string {
  return `expect(app.logs).toContainEqual(expect.objectContaining({ ${fields} }));`;
}

/** Adds an action for the test to call, since the app may have none that suits. */
function probed({ middleware, plugin }: { middleware?: string; plugin?: string }): {
  setup: string;
  options: string;
} {
  const probe = lines(
    'name: "test:probe",',
    'web: { route: "/test/probe", method: "GET" },',
    middleware && `middleware: [${middleware}],`,
    "run: () => ({ ok: true }),",
  );
  const carrier = '{ name: "test probe", actions: [probe] }';
  const plugins = plugin ? `[\n${indent(`${plugin},\n${carrier},`)}\n]` : `[${carrier}]`;
  const why = plugin && "// Under another name, so that nuncio.config.ts may list it too.";
  const config = block("config:", lines(`${DEBUG_LOG},`, why, `plugins: ${plugins},`));
  return { setup: `${block("const probe =", probe)};`, options: `{\n${indent(config)},\n}` };
}
