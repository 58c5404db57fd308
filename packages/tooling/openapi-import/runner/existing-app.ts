import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { is } from "drizzle-orm";
import { getTableConfig, PgTable } from "drizzle-orm/pg-core";
import { type App, OPENAPI_PATHS } from "../../../app/index.ts";
import { HTTP_METHOD } from "../../../core/index.ts";
import { OWN_PATHS } from "../../../transports/web/index.ts";
import type { ExistingApp } from "../intake/parse-openapi.ts";
import type { PhaseContext } from "../model/index.ts";

const OWN_ROUTES = [
  ...Object.values(HTTP_METHOD).flatMap((method) =>
    Object.values(OWN_PATHS).map((path) => `${method} ${path}`),
  ),
  ...OPENAPI_PATHS.map((path) => `GET ${path}`),
];

const FOLDERS = ["actions", "models", "schema", "services"];

/** `app` is loaded without the `generated` files, so that a second run chooses the names that the first did. */
export function describeExistingApp(app: App, generated: readonly string[]): ExistingApp {
  const actions = app.registry.list();
  const routes = actions.flatMap(({ route, name, source }) =>
    route ? [[route.identity, `the action "${name}" in ${source}`]] : [],
  );
  const sources = generated.filter((file) => file.startsWith("actions/") && existsSync(join(app.root, file)));
  const earlier = sources.flatMap(
    (file) => readFileSync(join(app.root, file), "utf8").match(/(?<=name = ")[\w:]+/g) ?? [],
  );
  return {
    generated: [...generated.filter((file) => existsSync(join(app.root, file))), ...earlier],
    prefix: app.settings.openapi.import.prefix ?? "/api",
    routes: Object.fromEntries([...OWN_ROUTES.map((route) => [route, "Nuncio"]), ...routes]),
    files: FOLDERS.flatMap((folder) => [...new Bun.Glob(`${folder}/*.ts`).scanSync(app.root)]).filter(
      (file) => !generated.includes(file),
    ),
    tables: tablesOf(app).map(({ name }) => name),
    actions: actions.map(({ name }) => name),
  };
}

export function userIdOf(app: App): PhaseContext["userId"] {
  const users = tablesOf(app).find(({ name }) => name === "users");
  const type = users?.columns.find(({ primary }) => primary)?.dataType;
  return type === "number" || type === "string" ? type : undefined;
}

function tablesOf(app: App) {
  return Object.values(app.parts.schema).flatMap((each) => (is(each, PgTable) ? getTableConfig(each) : []));
}
