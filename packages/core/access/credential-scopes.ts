import type { ActionMiddleware } from "../actions/action.ts";
import type { Session } from "../actions/connection.ts";
import { ErrorType, TypedError } from "../errors/errors.ts";

/** `nuncio/auth` records the scopes of each credential that the caller presented, by its scheme's name. */
type SchemeSession = Session & { readonly schemes?: Readonly<Record<string, readonly string[]>> };

/** The scopes that an action's middleware asks for. A key or token with scopes is signed in only if it has one. */
export class RequiredScopes {
  readonly names: readonly string[];
  readonly #schemes: readonly string[];

  constructor(middleware: readonly ActionMiddleware<never>[]) {
    const requirements = middleware.flatMap(({ openapi }) => openapi?.security ?? []);
    const plain = middleware.flatMap(({ openapi }) => openapi?.scopes ?? []);
    this.names = [
      ...new Set([...plain, ...requirements.flatMap((requirement) => Object.values(requirement).flat())]),
    ];
    this.#schemes = requirements.flatMap(Object.keys);
  }

  allows({ scopes, schemes }: SchemeSession): boolean {
    // The session comes from the first credential. A second one with fewer scopes must not pass `signedInWith`.
    return (
      this.#allowsScopes(scopes) &&
      (!schemes || this.#schemes.every((name) => this.#allowsScopes(schemes[name])))
    );
  }

  #allowsScopes(granted: readonly string[] | undefined): boolean {
    return !granted?.length || granted.some((scope) => this.names.includes(scope));
  }

  toError(): TypedError {
    const { names: scopes } = this;
    const message =
      scopes.length > 0
        ? `This key or token has none of the scopes that this asks for: ${scopes.join(", ")}.`
        : "This key or token is limited to its scopes, and this asks for none of them.";
    const details = { scopes };
    return new TypedError({ type: ErrorType.FORBIDDEN, code: "insufficient_scope", details, message });
  }
}
