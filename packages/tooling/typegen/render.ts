import { isRecord, type PreparedAction } from "../../core/index.ts";
import type { ExportLocation } from "./locate.ts";
import { routeEntry } from "./route-entry.ts";

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const quote = JSON.stringify;

/** The text of nuncio.gen.ts. It imports only types, so a browser can load it. */
export function render(
  actions: PreparedAction[],
  locations: Map<unknown, ExportLocation>,
  schema: Map<string, ExportLocation>,
): string {
  const locationOf = ({ definition }: PreparedAction) =>
    locations.get(definition) ?? locations.get(definition.constructor);
  const isServed = (action: PreparedAction): boolean => action.route !== undefined || action.allowsWebSocket;
  const typed = (action: PreparedAction): string => {
    const declared = typeOf(action.name, locationOf(action));
    const type = action.outputs?.encodes ? `Generated.Encoded<${declared}>` : declared;
    return `${quote(action.name)}: ${type}${action.isStream ? " & Generated.Stream" : ""};`;
  };
  const checked = actions
    .filter((action) => action.outputs && locationOf(action))
    .map(({ name }) => fitCheck(name));
  const served = actions.filter(isServed);
  const routes = served.map((action) => `${quote(action.name)}: ${literal(routeEntry(action, served))},`);
  const tables = [...schema].map(([name, location]) => `${quote(name)}: ${exportAt(location)};`);
  const needsHelpers =
    checked.length > 0 || actions.some((action) => action.isStream || !isExportedAlone(locationOf(action)));

  const sections = [
    `// Written by \`nuncio types\`. Commit it, and do not edit it.
// biome-ignore-all format: generated`,
    `${needsHelpers ? 'import type { Generated } from "nuncio";\n' : ""}import type { Routes } from "nuncio/client";`,
    `/** The actions that a client can call. */
export type ClientActions = ${block(served.map(typed), "Record<never, never>")};`,
    `/** For \`createClient\`. */
export const routes: Routes<ClientActions> = ${block(routes, "{}")};`,
    `declare module "nuncio" {
  interface AppActions extends ClientActions ${block(actions.filter((action) => !isServed(action)).map(typed), "{}", "  ")}
}`,
    tables.length > 0 &&
      `/** For \`api.db.db.query\`. */
declare module "nuncio" {
  interface AppSchema ${block(tables, "", "  ")}
}`,
    checked.length > 0 &&
      `/** An error here means that what the action's \`run\` returns does not fit its \`outputs\`. */
export type OutputChecks = ${block(checked, "")};`,
  ];
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}

function isExportedAlone(location: ExportLocation | undefined): boolean {
  return location !== undefined && location.index === undefined;
}

function typeOf(name: string, location: ExportLocation | undefined): string {
  if (!location) return "Generated.Untyped";
  const { index } = location;
  const value = exportAt(location);
  if (index === undefined) return `InstanceType<${value}>`;
  return `Generated.Member<${value}, ${quote(name)}, ${index}>`;
}

function exportAt({ file, exported }: ExportLocation): string {
  const member = IDENTIFIER.test(exported) ? `.${exported}` : `[${quote(exported)}]`;
  return `typeof import(${quote(`./${file}`)})${member}`;
}

function fitCheck(name: string): string {
  const key = quote(name);
  return `${key}: Generated.Fits<Generated.Returned<${key}>, Generated.Declared<${key}>>;`;
}

function block(lines: string[], empty: string, indent = ""): string {
  return lines.length > 0 ? `{\n${lines.map((line) => `${indent}  ${line}\n`).join("")}${indent}}` : empty;
}

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (!isRecord(value)) return quote(value);
  const fields = Object.entries(value).map(
    ([key, item]) => `${IDENTIFIER.test(key) ? key : quote(key)}: ${literal(item)}`,
  );
  return fields.length > 0 ? `{ ${fields.join(", ")} }` : "{}";
}
