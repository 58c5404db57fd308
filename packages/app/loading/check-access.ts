import {
  type ActionMiddleware,
  type Defaults,
  messageOf,
  type Registry,
  RequiredScopes,
  refuseIgnoredHooks,
  refuseIgnoredMiddlewareHooks,
  refuseMisspeltFields,
} from "../../core/index.ts";
import type { Channels } from "../../stores/state/index.ts";
import type { Settings } from "../config/config.ts";
import type { Plugin } from "../plugins/plugin.ts";

type Chain = readonly ActionMiddleware<never>[];

/** Checks the guards of the config and its plugins. Actions and channels are checked as they are added. */
export function checkAccess(settings: Settings, registry: Registry, channels: Channels): void {
  const { defaults } = registry.options;
  refuseIgnoredMiddlewareHooks(settings.middleware, "The config", defaults);
  for (const plugin of settings.plugins) checkPluginHooks(plugin, defaults);
  if (settings.plugins.some((plugin) => plugin.identify)) noteUnscopedGuards(settings, registry, channels);
}

function checkPluginHooks(plugin: Plugin, defaults: Defaults): void {
  const label = `Plugin "${plugin.name}"`;
  refuseIgnoredHooks("plugin", plugin, label, defaults);
  refuseIgnoredMiddlewareHooks(plugin.middleware, label, defaults);
  for (const command of plugin.commands ?? []) {
    refuseIgnoredHooks("command", command, `${label}, command "${command.name}"`, defaults);
  }
  for (const route of plugin.routes ?? []) {
    const routeLabel = `${label}, route ${route.method} ${route.path}`;
    refuseIgnoredHooks("route", route, routeLabel, defaults);
    refuseIgnoredMiddlewareHooks(route.middleware, routeLabel, defaults);
    try {
      refuseMisspeltFields(route, ["middleware", "restricted"]);
    } catch (error) {
      defaults.refuse("refuseIgnoredGuards", `${routeLabel}: ${messageOf(error)}`);
    }
  }
}

const MAX_NAMES = 10;

/** Tells an app that takes keys or tokens which of its guards accept one regardless of its scopes. */
function noteUnscopedGuards({ plugins }: Settings, registry: Registry, channels: Channels): void {
  const { defaults, networkMiddleware } = registry.options;
  const parts: { name: string; chain: Chain }[] = [
    ...[...registry.list(), ...channels.list()].map(({ definition: { name, middleware = [] } }) => ({
      name,
      chain: [...networkMiddleware, ...middleware],
    })),
    ...plugins
      .flatMap(({ routes = [] }) => routes)
      .map(({ method, path, middleware = [] }) => ({ name: `${method} ${path}`, chain: middleware })),
  ];
  const names = parts
    .filter(({ chain }) => needsSession(chain) && !asksForScope(chain))
    .map(({ name }) => `"${name}"`);
  const more = names.length > MAX_NAMES ? ` and ${names.length - MAX_NAMES} more` : "";
  const examples = names.length > 0 ? `, such as ${names.slice(0, MAX_NAMES).join(", ")}${more}` : "";
  defaults.note(
    "scopesLimitAccess",
    `A key or token with scopes is also signed in where no scope is asked for${examples}. ` +
      "Add hasScope(…) to each action, channel and route that such a key should reach, " +
      "or signedInWith({ session: [] }, { SCHEME: [SCOPE] }) where users with a cookie call it too.",
    // If an app requires a scope anywhere, some of its keys are meant to be limited.
    { isUnsafe: names.length > 0 && parts.some(({ chain }) => asksForScope(chain)) },
  );
}

function needsSession(chain: Chain): boolean {
  return chain.some(({ openapi }) => openapi?.signedIn || openapi?.security);
}

function asksForScope(chain: Chain): boolean {
  return new RequiredScopes(chain).names.length > 0;
}
