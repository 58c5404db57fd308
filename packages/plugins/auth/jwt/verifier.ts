import type { TypedError } from "../../../app/public.ts";
import { expired, invalid } from "../scheme.ts";
import type {
  CryptoKey,
  ErrorClass,
  Jose,
  JWSHeaderParameters,
  JWTPayload,
  JWTVerifyOptions,
} from "./jose.ts";
import { KeySet } from "./key-set.ts";
import type { JwtSettings } from "./options.ts";

type ClaimFailure = { claim: string; reason: string };
type KeysFor = (header: JWSHeaderParameters) => Promise<CryptoKey[]>;

/** Checks a token's signature and standard claims. No refusal quotes any of the token. */
export class Verifier {
  readonly #jose: Jose;
  readonly #settings: JwtSettings;
  readonly #keysFor: KeysFor;
  readonly #checks: JWTVerifyOptions;

  constructor(jose: Jose, settings: JwtSettings) {
    const { jwks, jwksMaxAge, secret = [], algorithms, issuer, audience, type, clockTolerance } = settings;
    const keySet = jwks === undefined ? undefined : new KeySet(jose, jwks, jwksMaxAge);
    this.#jose = jose;
    this.#settings = settings;
    this.#keysFor = keySet ? (header) => keySet.keysFor(header) : secretKeys(secret, algorithms);
    this.#checks = {
      algorithms,
      issuer,
      audience,
      requiredClaims: ["exp", "sub"],
      clockTolerance: clockTolerance / 1000,
      ...(type !== undefined && { typ: type }),
    };
  }

  /** Gives nothing unless it is a JWT that claims to be from this issuer. */
  async verify(token: string): Promise<JWTPayload | TypedError | undefined> {
    const header = this.#headerIfOurs(token);
    if (!header) return undefined;
    const { algorithms } = this.#settings;
    if (!algorithms.some((each) => each === header.alg)) {
      return invalid(`The token must be signed with ${algorithms.join(" or ")}.`);
    }
    const { JOSEError, JWSSignatureVerificationFailed, JWTExpired } = this.#jose.errors;
    const BadClaim: ErrorClass<ClaimFailure> = this.#jose.errors.JWTClaimValidationFailed;
    for (const key of await this.#keysFor(header)) {
      try {
        return (await this.#jose.jwtVerify(token, key, this.#checks)).payload;
      } catch (error) {
        if (error instanceof JWSSignatureVerificationFailed) continue;
        if (error instanceof JWTExpired) return expired("token");
        if (error instanceof BadClaim) return invalid(claimProblem(error));
        if (error instanceof JOSEError) return invalid("The token is malformed.");
        throw error;
      }
    }
    return invalid("The token is not signed with any of its issuer's keys.");
  }

  /** Nothing is proven yet: this only picks the scheme, so that one issuer's outage does not touch another's tokens. */
  #headerIfOurs(token: string): JWSHeaderParameters | undefined {
    try {
      const { iss } = this.#jose.decodeJwt(token);
      const isOurs = this.#settings.issuer.some((each) => each === iss);
      return isOurs ? this.#jose.decodeProtectedHeader(token) : undefined;
    } catch {
      return undefined;
    }
  }
}

/** Given bytes, jose would import them anew for each token. */
function secretKeys(secrets: string[], algorithms: string[]): KeysFor {
  const keysOf = (algorithm: string): Promise<CryptoKey[]> => {
    const hmac = { name: "HMAC", hash: algorithm.replace("HS", "SHA-") };
    return Promise.all(
      secrets.map((each) => crypto.subtle.importKey("raw", Buffer.from(each), hmac, false, ["verify"])),
    );
  };
  const keys = new Map(algorithms.map((algorithm) => [algorithm, keysOf(algorithm)]));
  return async ({ alg = "" }) => keys.get(alg) ?? [];
}

function claimProblem({ claim, reason }: ClaimFailure): string {
  if (reason === "missing") return `The token has no "${claim}" claim.`;
  if (claim === "aud") return 'The token is meant for another audience: see its "aud" claim.';
  if (claim === "nbf" && reason === "check_failed") return "The token is not valid yet.";
  return `The token's "${claim}" is not acceptable.`;
}
