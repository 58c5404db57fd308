import { type Duration, type SessionData, TypedError } from "../../../app/public.ts";
import { parseOptions } from "../options.ts";
import { describeAuthorization, invalidTokenError, type Scheme } from "../scheme.ts";
import { toStringList } from "../scope.ts";
import { loadJose } from "./jose.ts";
import { jwtSettings } from "./options.ts";
import { signToken } from "./sign.ts";
import { JwtVerifier } from "./verifier.ts";

/** The claims of a token that has passed every check. */
export interface JwtClaims {
  iss: string;
  sub: string;
  exp: number;
  [claim: string]: unknown;
}

/**
 * Values may come straight from `process.env`: if one is missing, the app fails to start.
 *
 * `nuncio build` and `nuncio types` do not need the values.
 */
interface JwtOptions {
  /**
   * The secret shared with the issuer. To rotate it, list the new and the old.
   *
   * HS256 needs at least 32 bytes.
   */
  secret?: string | readonly string[] | undefined;
  /**
   * In place of `secret`, the URL of the issuer's public keys.
   *
   * It must use https, or be on loopback. Keys are fetched for the first token, and again when a token names an unknown
   * key, at most once a second on each node.
   */
  jwks?: string | undefined;
  /** How long until those keys are fetched again: ten minutes unless set. */
  jwksMaxAge?: Duration;
  /** A token's `iss` must be this, or one of these. */
  issuer: string | readonly string[] | undefined;
  /** A token's `aud` must hold this, or one of these. */
  audience: string | readonly string[] | undefined;
  /**
   * HS256 with `secret`, and RS256 and ES256 with `jwks`, unless set.
   *
   * Shared-secret and public-key algorithms cannot be mixed.
   */
  algorithms?: readonly string[];
  /** The `typ` that a token's header must have, such as `at+jwt`. */
  type?: string;
  /** By how much the issuer's clock may differ: 5 seconds unless set. */
  clockTolerance?: Duration;
  /**
   * The word before a token in `Authorization`: `Bearer` unless set.
   *
   * Its case does not matter. OpenAPI describes any other word as an `apiKey` in the header `Authorization`.
   */
  authScheme?: string;
  /** For the OpenAPI document. */
  description?: string;
  /**
   * Returns the session's data, or `undefined` to refuse the token.
   *
   * It runs for each call.
   */
  session(claims: JwtClaims): SessionData | undefined | Promise<SessionData | undefined>;
  /** Returns the token's scopes: those in `scope` or `scp` unless set. */
  scopes?(claims: JwtClaims): readonly string[];
}

/** A scheme that also issues its tokens. */
export interface JwtSigner extends Scheme {
  /**
   * Returns a token that this scheme accepts, with these claims. It expires in an hour, unless `expiresIn` is set.
   *
   * It adds `iss`, `aud`, `iat` and `exp`, and uses the first value of each option that is a list.
   */
  sign(
    claims: { sub: string; [claim: string]: unknown },
    options?: { expiresIn?: Duration },
  ): Promise<string>;
}

const MAX_DATE_MS = 8.64e15;

/**
 * A scheme for `auth`: JSON Web Tokens from one issuer, sent as `Authorization: Bearer …`.
 *
 * It needs the package `jose`.
 *
 * Set either `secret` or `jwks`. By default it accepts HS256 with `secret`, and RS256 and ES256 with `jwks`. It fetches
 * the keys again after ten minutes, allows the issuer's clock to differ by 5 seconds, and reads scopes from
 * `scope` or `scp`. With `secret`, it can also `sign` tokens.
 *
 * Rate limits and idempotency keys count per issuer and `sub`, so a refreshed token is the same caller.
 *
 * @example
 * ```ts
 * import { defineConfig, type SessionData } from "nuncio";
 * import { auth, jwt } from "nuncio/auth";
 *
 * declare function findUser(subject: string): Promise<SessionData | undefined>;
 *
 * const users = jwt({
 *   jwks: "https://login.example.com/.well-known/jwks.json",
 *   issuer: "https://login.example.com/",
 *   audience: "https://api.example.com",
 *   session: ({ sub }) => findUser(sub),
 * });
 * export default defineConfig({ plugins: [auth({ users })] });
 * ```
 */
export function jwt(options: JwtOptions & { secret: JwtOptions["secret"] }): JwtSigner;
export function jwt(options: JwtOptions): Scheme;
export function jwt(options: JwtOptions): JwtSigner {
  let verifier: JwtVerifier | undefined;
  let tolerance = 0;
  const { description, authScheme } = options ?? {};
  return {
    header: undefined,
    authScheme,
    openapi: describeAuthorization(authScheme, description, "JWT"),
    // It needs no running app, so that a test or a script can make a token.
    sign: async (claims, signOptions = {}) =>
      signToken(parseOptions(jwtSettings, options, "jwt"), claims, signOptions),
    async start() {
      const settings = parseOptions(jwtSettings, options, "jwt");
      tolerance = settings.clockTolerance;
      verifier = new JwtVerifier(await loadJose(), settings);
    },
    async verify(token) {
      if (!verifier) throw new Error("Tokens cannot be checked before the app has started.");
      const payload = await verifier.verify(token);
      if (!payload || payload instanceof TypedError) return payload;
      const { iss = "", sub, exp = 0 } = payload;
      if (typeof sub !== "string" || sub === "")
        return invalidTokenError('The token\'s "sub" claim must be a string.');
      const claims = { ...payload, iss, sub, exp };
      const data = await options.session(claims);
      if (!data) return invalidTokenError("The app does not accept this token's subject.");
      return {
        // A subject is unique only within its issuer.
        id: `jwt:${JSON.stringify([iss, sub])}`,
        data,
        scopes: options.scopes ? toStringList(options.scopes(claims)) : standardScopes(claims),
        expiresAt: new Date(Math.min(exp * 1000 + tolerance, MAX_DATE_MS)),
      };
    },
  };
}

function standardScopes(claims: JwtClaims): string[] {
  return toStringList(claims["scope"] ?? claims["scp"]).flatMap((list) => list.split(" ").filter(Boolean));
}
