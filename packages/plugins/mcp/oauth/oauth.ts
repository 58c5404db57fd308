import { api, type Initializer, type Plugin, type PluginHost, rateLimit } from "../../../app/public.ts";
import type { Authorization } from "../authorization.ts";
import { authorize } from "./authorize.ts";
import { challengeIfAnonymous, identify } from "./bearer.ts";
import { deleteGrantsLikeSessions } from "./grants.ts";
import { resourceMetadata, serverMetadata } from "./metadata.ts";
import { checkOptions, type OAuthOptions, type OAuthSettings } from "./options.ts";
import { withOAuthErrors } from "./protocol.ts";
import { register } from "./register.ts";
import { createSignIn, type SignIn } from "./sign-in.ts";
import { ExpiredRowCleanup, migrations } from "./tables.ts";
import { exchange, revoke } from "./token-endpoint.ts";
import { PATHS } from "./urls.ts";

type Route = NonNullable<Plugin["routes"]>[number];

/** Makes the app the authorization server of its own MCP endpoint, at `path`. */
export function oauth(options: OAuthOptions, path: string): Authorization {
  const settings = checkOptions(options, path);
  // Tests may run several apps from one config, and so from one plugin.
  const apps = new WeakMap<object, { host: PluginHost; signIn: SignIn }>();
  const current = (): { host: PluginHost; signIn: SignIn } => {
    const app = apps.get(api.config);
    if (!app) throw new Error("The MCP plugin has not been set up.");
    return app;
  };
  const consent = (request: Request): Promise<Response> => authorize(settings, current().signIn, request);

  return {
    migrations,
    initializers: [urlCheck(settings), ExpiredRowCleanup],
    routes: [
      // Clients may be web pages, and none of these routes reads a cookie.
      ...clientRoutes(settings).map((route) => ({ ...route, crossSite: true })),
      { method: "GET", path: PATHS.authorize, handler: consent, crossSite: false },
      { method: "POST", path: PATHS.authorize, handler: consent, crossSite: false },
    ],
    async setup(host) {
      apps.set(host.config, { host, signIn: await createSignIn(settings.signIn, host) });
    },
    identify: (headers, connection) => identify(settings, headers, connection),
    revokeSessions: async (match, { except, grants }) =>
      grants ? deleteGrantsLikeSessions(match, except) : 0,
    challenge: (request) => challengeIfAnonymous(settings, current().host, request),
  };
}

function clientRoutes(settings: OAuthSettings): Route[] {
  const resourcePaths = new Set([
    PATHS.resourceMetadata,
    PATHS.resourceMetadata + settings.path.replace(/\/$/, ""),
  ]);
  return [
    ...[...resourcePaths].map(
      (path): Route => ({ method: "GET", path, handler: (request) => resourceMetadata(settings, request) }),
    ),
    { method: "GET", path: PATHS.serverMetadata, handler: (request) => serverMetadata(settings, request) },
    {
      method: "POST",
      path: PATHS.register,
      middleware: [rateLimit({ max: 30, window: 60_000, per: "address" })],
      handler: (request) => withOAuthErrors(register(request)),
    },
    { method: "POST", path: PATHS.token, handler: (request) => withOAuthErrors(exchange(settings, request)) },
    { method: "POST", path: PATHS.revoke, handler: (request) => withOAuthErrors(revoke(request)) },
  ];
}

function urlCheck({ url }: OAuthSettings): Initializer {
  return {
    name: "mcp:oauth-url",
    start() {
      if (url !== undefined || !api.config.production) return;
      throw new Error(
        'In production, set oauth.url in the options of mcp() to the app\'s public URL, such as "https://example.com". ' +
          "A request's Host header cannot be trusted to name it.",
      );
    },
  };
}
