import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { TSC } from "../../../tests/tools.fixture.ts";
import { nuncio, Spawned } from "../../cli/spawn.fixture.ts";
import { emptyApp } from "../scaffold/generate/app.fixture.ts";
import { appWithCompiler } from "./app.fixture.ts";

async function expectToCompile(cwd) {
  const { code, stderr } = await nuncio(["types"], { cwd });
  expect([code, stderr]).toEqual([0, ""]);
  const { stdout } = await new Spawned([process.execPath, ...TSC], { cwd }).ended;
  expect(stdout).toBe("");
}

const USE = `import { api } from "nuncio";
import { type Client, createClient } from "nuncio/client";
import { type ClientActions, routes } from "./nuncio.gen.ts";
const client = createClient({ routes });
export const annotated: Client<ClientActions> = client;
export const { broadcast } = api.pubsub;
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Expected>(): <Actual>(value: Actual, ...same: Same<Actual, Expected> extends true ? [] : [never]) => void;
`;

test("an app with no actions compiles", () => expectToCompile(emptyApp()));

test("broadcast and subscribe are typed by the channel that covers the name", async () => {
  const files = {
    "channels/all.ts": `import type { Channel } from "nuncio";
      import { tenant } from "nuncio/data";
      import { z } from "zod";
      const seconds = z.codec(z.int(), z.date(), { decode: (n) => new Date(n), encode: (at) => +at });
      export class Room implements Channel {
        name = "room:*";
        middleware = [tenant(() => "acme")];
        message = z.object({ at: z.date(), tag: z.string().default("new") });
        async presence() { return Date.now() > 0 ? { since: new Date() } : undefined; }
      }
      export class Vip implements Channel { name = "room:vip:*"; message = z.object({ at: seconds }); }
      export class Open implements Channel { name = "room:open:*"; }
      export class Old implements Channel { name = "old"; message = "Not a schema"; }
      export const listed = [{ name: "room:count", message: z.int() }, { name: "text", message: z.string() }] as const;`,
    "use.ts": `${USE}
      declare const id: number;
      declare const anyName: string;
      broadcast(\`room:\${id}\`, { at: new Date() });
      broadcast(\`room:vip:\${id}\`, { at: new Date() });
      broadcast("room:count", 1);
      for (const name of ["room:open:1", "old", "other"] as const) broadcast(name, null);
      broadcast(anyName, null);
      // @ts-expect-error
      broadcast(\`room:\${id}\`, { at: "today" });
      // @ts-expect-error
      broadcast("room:vip:1", { at: 1 });
      // @ts-expect-error
      broadcast("room:count", { at: new Date() });
      // @ts-expect-error
      broadcast("text", 1);
      client.subscribe(\`room:\${id}\`, {
        onMessage: (message) => is<{ at: string; tag: string }>()(message),
        onMembers: (members) => is<{ since: string }[]>()(members),
      });
      client.subscribe("room:vip:1", { onMessage: (message) => is<{ at: number }>()(message) });
      client.subscribe("room:open:1", { onMessage: (message) => is<unknown>()(message) });
      client.subscribe<string>("old", { onMessage: (message) => is<string>()(message) });
      client.subscribe("old", { onMessage: (message: Date) => message });
      // @ts-expect-error
      client.subscribe("text", { onMessage: (message: number) => message });`,
  };
  await expectToCompile(emptyApp(files));
});

test.each([
  ["0.2", "// @ts-expect-error", ""],
  ["0.1", "", ""],
  ["0.1", "", "message = z.int();"],
])(
  "with the defaults of %s, a name that no channel covers compiles or not: %j %j",
  (defaults, error, field) =>
    expectToCompile(
      appWithCompiler({
        "nuncio.config.ts": `export default { defaults: "${defaults}" };`,
        "channels/all.ts": `import { z } from "zod";
        void z;
        export class Feed { name = "feed"; ${field} }
        export class Room { name = "room:*"; }`,
        "use.ts": `${USE}
        declare const text: string;
        for (const name of ["feed", "room:1"] as const) broadcast(name, 1);
        broadcast(\`\${text}:1\`, 1);
        client.subscribe(text, { onMessage() {} });
        client.subscribe("feed", { onMessage() {} });
        ${error || field ? "" : "export const send = <Name extends string>(name: Name) => broadcast(name, 1);"}
        ${error}
        broadcast("feeed", 1);
        ${error}
        client.subscribe("feeed", { onMessage() {} });`,
      }),
    ),
);

test("actions from plugins and arrays are typed in the client, and so are errors written as strings", async () => {
  const action = (name) =>
    `name = "${name}"; websocket = true; inputs = z.object({ ${name}: z.int() }); run() { return "${name}" as const; }`;
  const root = appWithCompiler({
    "nuncio.config.ts": `import { defineConfig } from "nuncio";
      import { bare } from "bare";
      import { packaged } from "packaged";
      import { annotated, constant, made, opaque } from "./plugins/index.ts";
      export default defineConfig({ defaults: "0.2", plugins: [annotated(), constant, made(1), opaque(), packaged(), bare] });`,
    "bare.d.ts": 'declare module "bare" { export const bare: { name: string }; }',
    "plugins/index.ts": 'export * from "./all.ts";',
    "plugins/all.ts": `import { api, type Plugin } from "nuncio";
      import { z } from "zod";
      export class Exported { ${action("exported")} }
      class First { ${action("first")} }
      class Second { ${action("second")} }
      class Hidden { ${action("hidden")} }
      export const annotated = (): Plugin => ({ name: "annotated", actions: [new Exported()] });
      export const opaque = (): Plugin => ({ name: "opaque", actions: [Hidden] });
      export const constant = { name: "constant", actions: [First, Second] } satisfies Plugin;
      export function made(size: number) {
        return {
          name: "made",
          actions: [{ name: "size", websocket: true, async run() { await api.actions.call("first", { first: 1 }); return size; } }],
          channels: [{ name: "sizes", message: z.int() }],
        } satisfies Plugin;
      }`,
    "actions/all.ts": `import { integer, pgTable, timestamp } from "drizzle-orm/pg-core";
      import type { Action } from "nuncio";
      import { crudActions } from "nuncio/data";
      const posts = pgTable("posts", { id: integer().primaryKey(), at: timestamp().notNull() });
      export const postActions = crudActions(posts, { readable: ["id", "at"], middleware: [] });
      export class Plain implements Action {
        name = "plain";
        web = { route: "/plain", method: "POST" };
        errors = ["CONFLICT"] as const;
        run() {}
      }`,
    "use.ts": `${USE}
      is<"exported">()(await client.call("exported", { exported: 1 }));
      is<"second">()(await client.call("second", { second: 1 }));
      is<number>()(await client.call("size"));
      is<boolean>()(await client.call("ping"));
      is<unknown>()(await client.call("hidden", { any: 1 }));
      is<unknown>()(await client.call("untyped"));
      is<{ id: number; at: string }>()(await client.call("posts:view", { id: 1 }));
      is<"CONFLICT" | "VALIDATION" | undefined>()((await client.attempt("plain")).error?.type);
      // @ts-expect-error
      client.call("first", { second: 1 });
      // @ts-expect-error
      broadcast("sizes", "1");`,
  });
  const packages = {
    packaged: {
      "index.js":
        'export const packaged = () => ({ name: "packaged", actions: [{ name: "ping", websocket: true, run: () => true }] });',
      "index.d.ts":
        "export function packaged(): { name: string; actions: [{ name: string; run(): boolean }] };",
    },
    bare: {
      "index.js":
        'export const bare = { name: "bare", actions: [{ name: "untyped", websocket: true, run() {} }] };',
    },
  };
  for (const [name, files] of Object.entries(packages)) {
    const folder = join(root, "node_modules", name);
    mkdirSync(folder);
    writeFileSync(join(folder, "package.json"), JSON.stringify({ name, type: "module", main: "index.js" }));
    for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text);
  }
  await expectToCompile(root);
});

test("generating a channel adds its name to the types", async () => {
  const cwd = emptyApp({ "nuncio.config.ts": 'export default { defaults: "0.2" };', "nuncio.gen.ts": "" });
  await nuncio(["generate", "channel", "feed"], { cwd });
  expect(readFileSync(join(cwd, "nuncio.gen.ts"), "utf8")).toContain('"feed": unknown;');
});
