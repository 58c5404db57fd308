import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import { z } from "zod";
import { configSchema, ENV_VARIABLES } from "../../packages/app/config/config.ts";
import { type App, loadApp } from "../../packages/app/index.ts";
import { Invocation } from "../../packages/cli/invocation.ts";
import { buildProgram } from "../../packages/cli/program.ts";
import { apiKeys, auth } from "../../packages/plugins/auth/index.ts";
import { dashboard } from "../../packages/plugins/dashboard/index.ts";
import { files } from "../../packages/plugins/files/index.ts";
import { mcp } from "../../packages/plugins/mcp/index.ts";
import { observe } from "../../packages/plugins/observe/index.ts";
import { OWN_PATHS, PAGE_ASSETS } from "../../packages/transports/web/index.ts";

type JsonSchema = z.core.JSONSchema.JSONSchema;

/** What an app offers besides imports, with every built-in plugin turned on. */
export async function listApp(root: string): Promise<[title: string, lines: string[]][]> {
  const app = await appWithPlugins();
  return [
    [
      "Commands and flags",
      [...commands(buildProgram(new Invocation(new AbortController().signal), "")), ...pluginCommands(app)],
    ],
    ["Settings", settings(z.toJSONSchema(configSchema, { io: "input", unrepresentable: "any" }), [])],
    ["Environment variables", variables(root)],
    ["Routes", routes(app)],
  ];
}

async function appWithPlugins(): Promise<App> {
  const signIn = { name: "sign-in", web: { route: "/session", method: "POST" }, run() {} };
  const plugins = [
    { name: "sign-in", actions: [signIn] },
    auth({ keys: apiKeys() }),
    mcp({ oauth: { signIn: signIn.name } }),
    observe({ metrics: true }),
    dashboard(),
    files(),
  ];
  const root = mkdtempSync(join(tmpdir(), "nuncio-surface-"));
  const loading = loadApp({ root, config: { plugins, openapi: { enabled: true } } });
  return loading.finally(() => rmSync(root, { recursive: true }));
}

function commands(command: Command, before: string[] = []): string[] {
  const path = [...before, command.name()];
  const positionals = command.registeredArguments.map((each) => {
    const name = each.name() + (each.variadic ? "..." : "");
    return each.required ? `<${name}>` : `[${name}]`;
  });
  // Every command takes these, so they are listed only for the first.
  const isShown = (flag = ""): boolean => before.length === 0 || !["--root", "--help"].includes(flag);
  const flags = command.options
    .filter(({ hidden, long }) => !hidden && isShown(long))
    .map(({ flags, defaultValue }) => `  ${flags}${defaultValue === undefined ? "" : ` = ${defaultValue}`}`);
  const children = command.commands.toSorted((a, b) => a.name().localeCompare(b.name(), "en"));
  return [
    [...path, ...positionals].join(" "),
    ...flags.sort(),
    ...children.flatMap((child) => commands(child, path)),
  ];
}

/** These read their own arguments, so their help is what lists them. */
function pluginCommands(app: App): string[] {
  return app.commands.flatMap(
    ({ help = "" }) => help.match(/(?<=^(?:Usage:)? +)nuncio .*|^ {2}--\S+(?: <\w+>)?/gm) ?? [],
  );
}

function settings(schema: JsonSchema, path: string[]): string[] {
  const { properties, additionalProperties: others, items } = schema;
  const inside = (child: unknown, step: string): string[] =>
    typeof child === "object" && child ? settings({ ...child }, [...path, step]) : [];
  const children = [
    ...Object.entries(properties ?? {}).flatMap(([key, child]) => inside(child, key)),
    ...(properties ? [] : inside(others, "*")),
    ...(Object(items).properties ? inside(items, "[]") : []),
  ];
  const given = schema.default === undefined ? "" : ` = ${JSON.stringify(schema.default)}`;
  const isOnlyGroup = children.length > 0 && ["", " = {}", " = []"].includes(given);
  return isOnlyGroup ? children.sort() : [`${path.join(".")}: ${typeOf(schema)}${given}`, ...children.sort()];
}

function typeOf({ type, anyOf, enum: values, const: value, items }: JsonSchema): string {
  if (anyOf) return anyOf.map(typeOf).join(" | ");
  if (values || value !== undefined)
    return (values ?? [value]).map((each) => JSON.stringify(each)).join(" | ");
  return type === "array" ? `${typeOf(Object(items))}[]` : String(type ?? "object");
}

function variables(root: string): string[] {
  const read = [...new Bun.Glob("packages/**/*.{ts,js}").scanSync(root)]
    .filter((file) => !/\.(test|test-d|fixture)\.ts$/.test(file))
    .flatMap(
      (file) => readFileSync(join(root, file), "utf8").match(/(?<=\benv(?:\?\.)?\[")[A-Z_]+(?="\])/g) ?? [],
    );
  const mapped = Object.entries(ENV_VARIABLES).map(([name, [part, key]]) => `${name} sets ${part}.${key}`);
  return [...mapped, ...new Set(read.filter((name) => !(name in ENV_VARIABLES) && name !== "PATH"))].sort();
}

function routes(app: App): string[] {
  const ofPlugins = app.settings.plugins.flatMap(({ name, routes = [] }) =>
    // Those are between the dashboard and its own page.
    routes
      .filter(({ path }) => !path.startsWith("/admin/api/"))
      .map(({ method, path }) => `${method} ${path} (nuncio/${name})`),
  );
  return [
    ...Object.values(OWN_PATHS).map((path) => `GET ${path}`),
    ...["/", `${PAGE_ASSETS}:file`].map((path) => `GET ${path} (web.page)`),
    ...app.openapi.routes().map(({ method, path }) => `${method} ${path}`),
    ...ofPlugins,
  ];
}
