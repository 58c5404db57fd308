import { isRecord, type PreparedAction } from "../../core/index.ts";
import type { PreparedChannel } from "../../stores/state/index.ts";
import type { ExportLocation } from "./locate.ts";
import { routeEntry } from "./route-entry.ts";

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const quote = JSON.stringify;

/** The text of nuncio.gen.ts. It imports only types, so a browser can load it. */
export function render(
  actions: PreparedAction[],
  channels: PreparedChannel[],
  locations: Map<unknown, ExportLocation>,
  schema: Map<string, ExportLocation>,
  allowsEveryOrigin: boolean,
  checksChannelNames: boolean,
): string {
  const locationOf = ({ definition }: PreparedAction | PreparedChannel) =>
    locations.get(definition) ?? locations.get(definition.constructor);
  const isServed = (action: PreparedAction): boolean => action.route !== undefined || action.allowsWebSocket;
  const typed = (action: PreparedAction): string => {
    const declared = typeOf(action.name, locationOf(action));
    const type = action.outputs?.encodes ? `Generated.Encoded<${declared}>` : declared;
    return `${quote(action.name)}: ${type}${action.isStream ? " & Generated.Stream" : ""};`;
  };
  // A channel with no schema is listed too, since it may be the better match for a name.
  const typedChannel = (channel: PreparedChannel): string => {
    const {
      definition: { name },
      message,
    } = channel;
    const declared = typeOf(name, locationOf(channel));
    return `${quote(name)}: ${message ? `Generated.Messages<${declared}${message.encodes ? ", true" : ""}>` : "unknown"};`;
  };
  const hasChannels = channels.some(({ message }) => checksChannelNames || message);
  const allowsAnyName = !checksChannelNames && channels.every(({ definition }) => definition.name !== "*");
  const channelLines = [...channels.map(typedChannel), ...(allowsAnyName ? ['"*": unknown;'] : [])];
  const checked = actions
    .filter((action) => action.outputs && locationOf(action))
    .map(({ name }) => fitCheck(name));
  const served = actions.filter(isServed);
  const routes = served.map(
    (action) => `${quote(action.name)}: ${literal(routeEntry(action, served, allowsEveryOrigin))},`,
  );
  const tables = [...schema].map(([name, location]) => `${quote(name)}: ${exportAt(location)};`);

  const sections = [
    `/** The actions that a client can call. */
export type ClientActions = ${block(served.map(typed), "Record<never, never>")};`,
    hasChannels &&
      `/** The channels, with the types of their messages. */
export type ClientChannels = ${block(channelLines, "")};`,
    `/** For \`createClient\`. */
export const routes: Routes<ClientActions${hasChannels ? ", ClientChannels" : ""}> = ${block(routes, "{}")};`,
    `declare module "nuncio" {
  interface AppActions extends ClientActions ${block(actions.filter((action) => !isServed(action)).map(typed), "{}", "  ")}${hasChannels ? "\n  interface AppChannels extends ClientChannels {}" : ""}
}`,
    tables.length > 0 &&
      `/** For \`db.query\`. */
declare module "nuncio" {
  interface AppSchema ${block(tables, "", "  ")}
}`,
    checked.length > 0 &&
      `/** An error here means that what the action's \`run\` returns does not fit its \`outputs\`. */
export type OutputChecks = ${block(checked, "")};`,
  ];
  const body = sections.filter(Boolean).join("\n\n");
  // tsc can augment "nuncio" only if some file imports it, and in an app with no actions no other file may.
  const helpers = /: Generated\.|& Generated\./.test(body) ? "{ Generated }" : "{}";
  const header = `// Written by \`nuncio types\`. Commit it, and do not edit it.
// biome-ignore-all format: generated`;
  const imports = `import type ${helpers} from "nuncio";\nimport type { Routes } from "nuncio/client";`;
  return `${header}\n\n${imports}\n\n${body}\n`;
}

function typeOf(name: string, location: ExportLocation | undefined): string {
  if (!location) return "Generated.Untyped";
  const { index, pluginField } = location;
  const value = pluginField
    ? `Generated.PartsOf<${exportAt(location)}, "${pluginField}">`
    : exportAt(location);
  if (index === undefined) return `InstanceType<${value}>`;
  return `Generated.Member<${value}, ${quote(name)}, ${index}>`;
}

function exportAt({ specifier, exported }: ExportLocation): string {
  const member = IDENTIFIER.test(exported) ? `.${exported}` : `[${quote(exported)}]`;
  return `typeof import(${quote(specifier)})${member}`;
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
