import { didYouMean, type MiddlewareDocs, type PreparedAction, SetupError } from "../core/index.ts";
import { SESSION_COOKIE } from "../transports/web/index.ts";

/** OpenAPI's Security Scheme Objects, by name. */
export type SecuritySchemes = Readonly<Record<string, object>>;

type Requirement = Record<string, readonly string[]>;

const session = {
  type: "apiKey",
  in: "cookie",
  name: SESSION_COOKIE,
  description: "Signing in sets this cookie.",
};

/** Works out which credentials each operation takes. */
export class Security {
  readonly #schemes: Map<string, object>;
  readonly #used = new Set<string>();

  constructor(fromPlugins: SecuritySchemes, middlewareDocs: MiddlewareDocs[], maySignIn: () => boolean) {
    const isNamed = middlewareDocs.some(({ security }) => security?.some((way) => "session" in way));
    const usesCookie = Object.keys(fromPlugins).length === 0 || isNamed || maySignIn();
    this.#schemes = new Map(Object.entries({ ...(usesCookie && { session }), ...fromPlugins }));
  }

  /** The ways to satisfy every middleware at once. None, for an action that is open to all. */
  of(action: PreparedAction, middlewareDocs: MiddlewareDocs[]): Requirement[] {
    const requirementLists = middlewareDocs.flatMap(({ security }) => (security?.length ? [security] : []));
    const scopes = middlewareDocs.flatMap((docsEntry) => docsEntry.scopes ?? []);
    // Whoever meets a named scheme is signed in too.
    if (
      requirementLists.length === 0 &&
      (scopes.length > 0 || middlewareDocs.some(({ signedIn }) => signedIn))
    ) {
      requirementLists.push([...this.#schemes.keys()].map((name) => ({ [name]: [] })));
    }
    if (requirementLists.length === 0) return [];
    const alternatives = requirementLists.reduce((sofar, next) =>
      sofar.flatMap((a) => next.map((b) => mergeRequirements(a, b))),
    );
    for (const name of alternatives.flatMap((alternative) => Object.keys(alternative))) {
      if (!this.#schemes.has(name)) {
        const hint = didYouMean(name, this.#schemes.keys()) || " Add it to a plugin's `credentials.schemes`.";
        throw new SetupError(
          `A middleware of "${action.name}" names the unknown security scheme "${name}".${hint}`,
        );
      }
      this.#used.add(name);
    }
    return alternatives.map((alternative) =>
      mergeRequirements(
        alternative,
        Object.fromEntries(Object.keys(alternative).map((name) => [name, scopes])),
      ),
    );
  }

  used(): SecuritySchemes {
    return Object.fromEntries([...this.#schemes].filter(([name]) => this.#used.has(name)));
  }
}

function mergeRequirements(a: Requirement, b: Requirement): Requirement {
  const names = Object.keys({ ...a, ...b });
  return Object.fromEntries(
    names.map((name) => [name, [...new Set([...(a[name] ?? []), ...(b[name] ?? [])])]]),
  );
}
