import { badRequest } from "../../../core/index.ts";
import { block, lines } from "../code/layout.ts";
import { quote } from "../code/literals.ts";
import { moduleFile } from "../code/module.ts";
import { identifier, pascalCase } from "../code/names.ts";
import { checkName, nameClashes, type Plan, type Request } from "./plan.ts";
import { fileFor, type Project } from "./project.ts";
import { testCase, testFile } from "./test-file.ts";

export function planChannel({ name, description }: Request, project: Project): Plan {
  checkName("channel", name.replace(/(?<=.)\*$/, ""));
  if (name.length > 200) throw badRequest("A channel's name is at most 200 characters. Shorten it.");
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
