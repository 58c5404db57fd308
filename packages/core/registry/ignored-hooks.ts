import type { ActionMiddleware } from "../actions/action.ts";
import type { Defaults } from "../defaults.ts";

const IN_MIDDLEWARE = "Put it in a middleware, and list that in `middleware`";
const IN_GUARD = "Put the check in the `guard` of a middleware, and list that in `middleware`";
const IN_RUN = "Put the check in `run`";
const HOOKS = ["guard", "guards", "authorize", "authorise", "before", "around"];

/** For each kind of part, the hooks that never run on it, and what to do instead. */
const IGNORED = {
  action: { hooks: HOOKS, fix: IN_MIDDLEWARE },
  channel: { hooks: ["guard", "guards", "before", "around"], fix: `${IN_GUARD}, or use \`authorize\`` },
  plugin: { hooks: HOOKS, fix: IN_MIDDLEWARE },
  route: { hooks: HOOKS, fix: IN_MIDDLEWARE },
  command: { hooks: [...HOOKS, "middleware"], fix: IN_RUN },
  middleware: {
    hooks: ["guards", "authorize", "authorise", "after", "runBefore", "runAfter", "middleware"],
    fix: "A middleware's hooks are `guard`, `around` and `before`",
  },
};

/** Refuses a check that was put where it never runs. `label` names the part in the message. */
export function refuseIgnoredHooks(
  kind: keyof typeof IGNORED,
  part: object,
  label: string,
  defaults: Defaults,
): void {
  const { hooks, fix } = IGNORED[kind];
  const refuse = (problem: string): void => defaults.refuse("refuseIgnoredGuards", `${label}: ${problem}`);
  for (const name of new Set([...HOOKS, ...hooks])) {
    if (hooks.includes(name) && containsCheck(part, name)) {
      refuse(`Nuncio never runs its "${name}". ${fix}. If it is your own helper, name it "_${name}".`);
    } else if (!(name in part) && containsCheck(part.constructor ?? {}, name)) {
      const advice = hooks.includes(name) ? fix : "Remove `static`";
      refuse(`Nuncio never runs its static "${name}". ${advice}.`);
    }
  }
}

export function refuseIgnoredMiddlewareHooks(
  middleware: readonly ActionMiddleware<never>[] | undefined,
  label: string,
  defaults: Defaults,
): void {
  for (const [index, each] of (middleware ?? []).entries()) {
    refuseIgnoredHooks("middleware", each, `${label}, middleware.${index}`, defaults);
  }
}

/** A function, a middleware or a list of them. Any other value, such as a date called `before`, is data. */
function containsCheck(part: object, name: string): boolean {
  return [Reflect.get(part, name)]
    .flat()
    .some(
      (value) => typeof value === "function" || HOOKS.some((hook) => typeof value?.[hook] === "function"),
    );
}
