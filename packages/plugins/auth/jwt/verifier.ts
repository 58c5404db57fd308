import type { TypedError } from "../../../app/public.ts";
import { expiredTokenError, invalidTokenError } from "../scheme.ts";
import type {
  CryptoKey,
  ErrorClass,
  Jose,
  JWSHeaderParameters,
  JWTPayload,
  JWTVerifyOptions,
} from "./jose.ts";
import { RemoteKeySet } from "./key-set.ts";
import type { JwtSettings } from "./options.ts";

type ClaimFailure = { claim: string; reason: string };
type KeysFor = (header: JWSHeaderParameters) => Promise<CryptoKey[]>;

/** Checks a token's signature and standard claims. No refusal quotes any of the token. */
export class JwtVerifier {
  readonly #jose: Jose;
  readonly #settings: JwtSettings;
  readonly #keysFor: KeysFor;
  readonly #checks: JWTVerifyOptions;

  constructor(jose: Jose, settings: JwtSettings) {
    const { jwks, jwksMaxAge, secret = [], algorithms, issuer, audience, type, clockTolerance } = settings;
    const keySet = jwks === undefined ? undefined : new RemoteKeySet(jose, jwks, jwksMaxAge);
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

  /** Returns undefined unless it is a JWT that claims to be from this issuer. */
  async verify(token: string): Promise<JWTPayload | TypedError | undefined> {
    const header = this.#headerIfOurs(token);
    if (!header) return undefined;
    const { algorithms } = this.#settings;
    if (!algorithms.some((each) => each === header.alg)) {
      return invalidTokenError(`The token must be signed with ${algorithms.join(" or ")}.`);
    }
    const { JOSEError, JWSSignatureVerificationFailed, JWTExpired } = this.#jose.errors;
    const BadClaim: ErrorClass<ClaimFailure> = this.#jose.errors.JWTClaimValidationFailed;
    for (const key of await this.#keysFor(header)) {
      try {
        return (await this.#jose.jwtVerify(token, key, this.#checks)).payload;
      } catch (error) {
        if (error instanceof JWSSignatureVerificationFailed) continue;
        if (error instanceof JWTExpired) return expiredTokenError("token");
        if (error instanceof BadClaim) return invalidTokenError(claimProblem(error));
        if (error instanceof JOSEError) return invalidTokenError("The token is malformed.");
        throw error;
      }
    }
    return invalidTokenError("The token is not signed with any of its issuer's keys.");
  }

  /**
   * Nothing is verified yet: this only picks the scheme, so that one issuer's outage does not affect
   * another's tokens.
   */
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

/** Given bytes, jose would import them again for each token. */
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
