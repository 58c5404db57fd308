import { type Session, TypedError } from "../../app/public.ts";
import { type Grant, invalid, type Scheme } from "./scheme.ts";

/** A session that came from this plugin's schemes. */
export interface SchemeSession extends Session {
  /** The scopes of each credential that the caller presented, by its scheme's name. */
  readonly schemes?: Readonly<Record<string, readonly string[]>>;
}

type Named = readonly [name: string, scheme: Scheme];

/** A stream or subscription hears of its session's own key being revoked, but not of a second key beside it. */
const SECOND_CREDENTIAL_REVIEW_MS = 5000;

/** Checks every credential that a call carries. The first scheme listed of those that it meets gives the session. */
export function identifier(
  schemes: readonly Named[],
): (headers: Headers) => Promise<Session | TypedError | undefined> {
  const byHeader = [...Map.groupBy(schemes, ([, { header }]) => header?.toLowerCase() ?? "authorization")];

  return async (headers) => {
    const grants = new Map<string, Grant>();
    let refusal: TypedError | undefined;
    for (const [header, readers] of byHeader) {
      const value = headers.get(header);
      const verdict = value === null ? undefined : await firstToAccept(readers, value);
      if (verdict instanceof TypedError) {
        // Other plugins read `Authorization` too, and one of them may know this token.
        if (header !== "authorization") throw verdict;
        refusal = verdict;
      } else if (verdict) grants.set(...verdict);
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
  readers: readonly Named[],
  value: string,
): Promise<[name: string, grant: Grant] | TypedError | undefined> {
  const bearer = /^bearer(?: +|$)(.*)/i.exec(value)?.[1];
  let wasRead = false;
  let refusal: TypedError | undefined;
  for (const [name, scheme] of readers) {
    const credential = scheme.header === undefined ? bearer : value;
    if (credential === undefined) continue;
    wasRead = true;
    const verdict = await scheme.verify(credential);
    if (verdict instanceof TypedError) refusal ??= verdict;
    else if (verdict) return [name, verdict];
  }
  if (!wasRead) return undefined;
  return refusal ?? invalid("This is not a token or a key that the app accepts.");
}

function sessionOf(met: (readonly [name: string, grant: Grant])[]): SchemeSession | undefined {
  const [first, second] = met;
  if (!first) return undefined;
  const [, { id, data, scopes }] = first;
  const ends = met.flatMap(([, { expiresAt }]) => expiresAt?.getTime() ?? []);
  if (second) ends.push(Date.now() + SECOND_CREDENTIAL_REVIEW_MS);
  return {
    id,
    data,
    scopes,
    schemes: Object.fromEntries(met.map(([each, grant]) => [each, grant.scopes])),
    ...(ends.length > 0 && { expiresAt: new Date(Math.min(...ends)) }),
  };
}
