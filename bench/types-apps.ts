// The two apps of types.ts: ten routes to a file, each with inputs and a result of its own, and a client that calls all.
type Files = Record<string, string>;

const PER_FILE = 10;

const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);
const groupsOf = (size: number): number[][] => [
  ...Map.groupBy(upTo(size), (n) => Math.floor(n / PER_FILE)).values(),
];
const inputs = (n: number): string => `z.object({ title${n}: z.string(), count: z.number().optional() })`;
const result = (n: number): string => `{ item${n}: { title: params.title${n}, at: new Date() } }`;

export function nuncioApp(size: number): Files {
  const action = (n: number): string => `export class Action${n} implements Action {
  name = "action${n}";
  web = { route: "/route${n}", method: HTTP_METHOD.POST };
  inputs = ${inputs(n)};
  async run(params: ActionParams<Action${n}>) { return ${result(n)}; }
}`;
  const imports =
    'import { type Action, type ActionParams, HTTP_METHOD } from "nuncio";\nimport { z } from "zod";';
  const files = groupsOf(size).map((group, at) => [
    `actions/group${at}.ts`,
    [imports, ...group.map(action)].join("\n"),
  ]);
  const client = `import { createClient } from "nuncio/client";
import { routes } from "./nuncio.gen.ts";
const client = createClient({ routes });
${calls(size, (n, params) => `client.call("action${n}", ${params})`)}`;
  return { ...Object.fromEntries(files), "client.ts": client };
}

/** Small apps joined by `route`, as Hono advises for a large app. */
export function honoApp(size: number): Files {
  const route = (n: number): string => `  .post("/route${n}", zValidator("json", ${inputs(n)}), async (c) => {
    const params = c.req.valid("json");
    return c.json(${result(n)}, 200);
  })`;
  const imports = `import { zValidator } from "@hono/zod-validator";
import { Hono } from "hono";
import { z } from "zod";
export default new Hono()`;
  const groups = groupsOf(size);
  const files = groups.map((group, at) => [`group${at}.ts`, [imports, ...group.map(route)].join("\n")]);
  const app = `import { Hono } from "hono";
${groups.map((_, at) => `import group${at} from "./group${at}.ts";`).join("\n")}
export const app = new Hono()${groups.map((_, at) => `.route("/group${at}", group${at})`).join("")};`;
  const client = `import { hc, parseResponse } from "hono/client";
import type { app } from "./app.ts";
const client = hc<typeof app>("/");
${calls(size, (n, params) => `parseResponse(client.group${Math.floor(n / PER_FILE)}.route${n}.$post({ json: ${params} }))`)}`;
  return { ...Object.fromEntries(files), "app.ts": app, "client.ts": client };
}

/** The last two fail to compile if the types have decayed to `any`, which would be quick to check. */
function calls(size: number, call: (n: number, params: string) => string): string {
  const use = (n: number, params: string, field: string): string =>
    `export async function use${n}${field}(): Promise<string> { return (await ${call(n, params)}).item${n}.${field}; }`;
  const last = size - 1;
  return [
    ...upTo(size).map((n) => use(n, `{ title${n}: "a" }`, "at")),
    `// @ts-expect-error\n${use(last, "{}", "title")}`,
    `// @ts-expect-error\n${use(last, `{ title${last}: "a" }`, "unknown")}`,
  ].join("\n");
}
