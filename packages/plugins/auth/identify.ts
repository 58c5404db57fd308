import { type Session, TypedError } from "../../app/public.ts";
import { BEARER, type Grant, invalidTokenError, type Scheme } from "./scheme.ts";

/** A session that came from this plugin's schemes. */
export interface SchemeSession extends Session {
  /** The scopes of each credential that the caller presented, by its scheme's name. */
  readonly schemes?: Readonly<Record<string, readonly string[]>>;
}

type NamedScheme = readonly [name: string, scheme: Scheme];

/**
 * A stream or subscription is notified when its session's own key is revoked, but not a second key, so that
 * one is checked on a timer.
 */
const SECOND_CREDENTIAL_RECHECK_MS = 5000;

/** Checks every credential that a call carries. The session comes from the first listed scheme that accepts one. */
export function createIdentify(
  schemes: readonly NamedScheme[],
): (headers: Headers) => Promise<Session | TypedError | undefined> {
  const byHeader = [...Map.groupBy(schemes, ([, { header }]) => header?.toLowerCase() ?? "authorization")];

  return async (headers) => {
    const grants = new Map<string, Grant>();
    let refusal: TypedError | undefined;
    for (const [header, readers] of byHeader) {
      const value = headers.get(header);
      const result = value === null ? undefined : await firstToAccept(readers, value);
      if (result instanceof TypedError) {
        // Other plugins read `Authorization` too, and one of them may know this token.
        if (header !== "authorization") throw result;
        refusal = result;
      } else if (result) grants.set(...result);
    }
    if (refusal || grants.size === 0) return refusal;
    return sessionOf(
      schemes.flatMap(([name]) => {
        const grant = grants.get(name);
        return grant ? [[name, grant] as const] : [];
      }),
    );
  };
}

async function firstToAccept(
  readers: readonly NamedScheme[],
  value: string,
): Promise<[name: string, grant: Grant] | TypedError | undefined> {
  const [, word = "", afterWord] = /^([^ ]*) *(.*)/.exec(value) ?? [];
  let wasRead = false;
  let refusal: TypedError | undefined;
  for (const [name, scheme] of readers) {
    const hasWord = word.toLowerCase() === (scheme.authScheme ?? BEARER).toLowerCase();
    const credential = scheme.header === undefined ? (hasWord ? afterWord : undefined) : value;
    if (credential === undefined) continue;
    wasRead = true;
    const result = await scheme.verify(credential);
    if (result instanceof TypedError) refusal ??= result;
    else if (result) return [name, result];
  }
  if (!wasRead) return undefined;
  return refusal ?? invalidTokenError("This is not a token or a key that the app accepts.");
}

function sessionOf(accepted: (readonly [name: string, grant: Grant])[]): SchemeSession | undefined {
  const [first, second] = accepted;
  if (!first) return undefined;
  const [, { id, data, scopes }] = first;
  const ends = accepted.flatMap(([, { expiresAt }]) => expiresAt?.getTime() ?? []);
  if (second) ends.push(Date.now() + SECOND_CREDENTIAL_RECHECK_MS);
  return {
    id,
    data,
    scopes,
    schemes: Object.fromEntries(accepted.map(([each, grant]) => [each, grant.scopes])),
    ...(ends.length > 0 && { expiresAt: new Date(Math.min(...ends)) }),
  };
}
