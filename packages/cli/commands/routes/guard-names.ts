import { type ActionMiddleware, ErrorType, signedIn, tenantRoles } from "../../../core/index.ts";

type Middleware = ActionMiddleware<never>;

const HOOKS = ["guard", "before", "around"] as const;

/** Whether it may refuse a caller. A rate limit only delays one, so an action with nothing else is open. */
export function isGuard(middleware: Middleware): boolean {
  if (tenantRoles.get(middleware) === "enters") return true;
  const { guard, before, openapi = {} } = middleware;
  const { errors = [] } = openapi;
  if (openapi.signedIn || openapi.security || openapi.scopes) return true;
  if (errors.includes(ErrorType.UNAUTHENTICATED) || errors.includes(ErrorType.FORBIDDEN)) return true;
  return Boolean(guard ?? before) && errors.join() !== ErrorType.RATE_LIMITED;
}

/**
 * Middleware has no name of its own. It gets the one that a loaded file exports it under, or else that of its
 * class, of its hook, or of the exported function whose code holds that hook.
 */
export function guardNamer(): (middleware: Middleware) => string {
  const exported = loadedExports();
  const factories = [...exported]
    .flatMap(([value, name]) =>
      typeof value === "function" ? { name, code: Function.prototype.toString.call(value) } : [],
    )
    .filter(({ code }) => !/^class\b/.test(code))
    .sort((a, b) => a.code.length - b.code.length);
  return (middleware) => {
    const own = exported.get(middleware);
    if (own) return own;
    const className = middleware.constructor?.name;
    if (className && className !== "Object") return className;
    const key = HOOKS.find((each) => middleware[each]) ?? "guard";
    const hook = middleware[key];
    if (hook?.name && hook.name !== key) return hook.name;
    // Without its key, a short function such as `() => false` would be found in unrelated code.
    const isMethod = new RegExp(`^(?:async )?${key}\\(`).test(String(hook));
    const hookCode = isMethod ? String(hook) : `${key}: ${hook}`;
    const factory = factories.find(({ code }) => code.includes(hookCode));
    return factory ? `${factory.name}(${middleware.openapi?.scopes?.join(" ") ?? "…"})` : "(unnamed)";
  };
}

function loadedExports(): Map<unknown, string> {
  const names = new Map<unknown, string>([[signedIn, "signedIn"]]);
  for (const path of Object.keys(require.cache)) {
    if (/[\\/]node_modules[\\/](?:zod|drizzle-orm)[\\/]/.test(path)) continue;
    try {
      for (const [name, value] of Object.entries(require.cache[path]?.exports ?? {})) {
        if (name !== "default" && !names.has(value)) names.set(value, name);
      }
    } catch {
      // An export may be a getter that throws.
    }
  }
  return names;
}
