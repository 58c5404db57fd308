import {
  COMMAND_NAMES,
  Defaults,
  messageOf,
  parseOptions,
  Registry,
  refuseMisspeltFields,
  SetupError,
} from "../../core/index.ts";
import { applyCasing } from "../../stores/db/index.ts";
import { Channels } from "../../stores/state/index.ts";
import type { Settings } from "../config/config.ts";
import { type Initializer, inStartOrder } from "../lifecycle/initializers.ts";
import type { Plugin, PluginCommand } from "../plugins/plugin.ts";
import { pluginSchema } from "../plugins/plugin-schema.ts";
import { checkAccess } from "./check-access.ts";
import { discover } from "./discover.ts";
import type { Discovered, Sources } from "./sources.ts";

/** What an app is made of, from its own files and its plugins, checked. */
export interface Parts {
  defaults: Defaults;
  registry: Registry;
  channels: Channels;
  initializers: Discovered<Initializer>[];
  commands: PluginCommand[];
  /** Everything that the schema files export. */
  schema: Record<string, unknown>;
}

export function assembleParts(sources: Sources, settings: Settings): Parts {
  const { plugins, middleware, limits } = settings;
  const defaults = new Defaults(settings.defaults);
  checkPlugins(plugins);
  const schema = mergeSchema(sources);
  applyCasing(schema, settings.db.casing);
  const networkMiddleware = [...middleware, ...plugins.flatMap((plugin) => plugin.middleware ?? [])];
  const registry = new Registry({ networkMiddleware, maxDepth: limits.depth, defaults });
  for (const { part, source } of discover("actions", sources.actions, plugins)) registry.add(part, source);
  const channels = new Channels(registry.options);
  for (const { part, source } of discover("channels", sources.channels, plugins)) channels.add(part, source);
  checkAccess(settings, registry, channels);
  return {
    defaults,
    registry,
    channels,
    initializers: inStartOrder(discover("initializers", sources.initializers, plugins)),
    commands: commandsOf(plugins, registry),
    schema,
  };
}

function checkPlugins(plugins: Plugin[]): void {
  for (const [index, plugin] of plugins.entries()) {
    try {
      refuseMisspeltFields(plugin, Object.keys(pluginSchema.shape));
      parseOptions(pluginSchema, plugin);
    } catch (error) {
      throw new SetupError(`Plugin ${JSON.stringify(plugin.name) ?? index + 1}: ${messageOf(error)}`);
    }
    if (plugins.findIndex(({ name }) => name === plugin.name) < index) {
      throw new SetupError(`Two plugins are named "${plugin.name}". List it once.`);
    }
  }
}

/** No action may take these names, so that an app can add the plugin later. */
const PLUGIN_COMMAND_NAMES = ["keys", "mcp"];

function commandsOf(plugins: Plugin[], registry: Registry): PluginCommand[] {
  const commands = new Map<string, PluginCommand>();
  for (const plugin of plugins) {
    for (const command of plugin.commands ?? []) {
      const { name } = command;
      const isBuiltIn = COMMAND_NAMES.has(name) && !PLUGIN_COMMAND_NAMES.includes(name);
      if (commands.has(name) || registry.get(name) || isBuiltIn) {
        throw new SetupError(`Plugin "${plugin.name}" adds the command "${name}", but that name is taken.`);
      }
      commands.set(name, command);
    }
  }
  return [...commands.values()];
}

/** Two files may export different things under one name, such as `default`, and neither may be lost. */
function mergeSchema(sources: Sources): Record<string, unknown> {
  const names = new Map<unknown, string>();
  const taken = new Set<string>();
  for (const { file, exports } of sources.schema) {
    for (const [name, value] of Object.entries(exports)) {
      if (!names.has(value)) names.set(value, taken.has(name) ? `${file}#${name}` : name);
      taken.add(name);
    }
  }
  return Object.fromEntries([...names].map(([value, name]) => [name, value]));
}
