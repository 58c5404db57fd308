import { z } from "zod";
import { zDuration } from "../../../app/public.ts";
import { schemeWordSchema } from "../scheme.ts";

/** The fewest bytes that RFC 7518 allows in each algorithm's secret. */
const MIN_SECRET_BYTES: Record<string, number> = { HS256: 32, HS384: 48, HS512: 64 };
const PUBLIC_KEY_ALGORITHMS = "RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519".split(
  " ",
);

const stringListSchema = (error: string) =>
  z.preprocess((given) => [given].flat(), z.array(z.string(error).min(1, error)).min(1, error));
const functionSchema = z.custom((given) => typeof given === "function", "Expected a function");

/** Anyone who can change the response in transit can sign any token. */
function isSecureUrl(address: string): boolean {
  const url = URL.parse(address);
  if (!url || url.username || url.password) return false;
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
  return url.protocol === "https:" || (url.protocol === "http:" && isLoopback);
}

export const jwtSettings = z
  .strictObject({
    secret: stringListSchema("Expected a secret, or a list of them").optional(),
    jwks: z.string().refine(isSecureUrl, "Expected an https URL with no password in it").optional(),
    jwksMaxAge: zDuration().default(600_000),
    issuer: stringListSchema("Say who issues the tokens, as their `iss` does"),
    audience: stringListSchema("Say what the tokens call this app, in their `aud`"),
    algorithms: z.array(z.string()).min(1).optional(),
    type: z.string().optional(),
    clockTolerance: zDuration().default(5000),
    authScheme: schemeWordSchema.optional(),
    description: z.string().optional(),
    session: functionSchema,
    scopes: functionSchema.optional(),
  })
  .transform(({ algorithms, ...rest }) => ({
    ...rest,
    algorithms: algorithms ?? (rest.secret ? ["HS256"] : ["RS256", "ES256"]),
  }))
  .superRefine(({ secret, jwks, algorithms }, context) => {
    const refuse = (message: string, ...path: string[]): void =>
      context.addIssue({ code: "custom", message, path });
    if (!secret === !jwks) {
      refuse(secret ? "Set `secret` or `jwks`, and not both" : "Neither `secret` nor `jwks` has a value");
      return;
    }
    const possible = secret ? Object.keys(MIN_SECRET_BYTES) : PUBLIC_KEY_ALGORITHMS;
    if (!algorithms.every((each) => possible.includes(each))) {
      refuse(`With \`${secret ? "secret" : "jwks"}\`, choose from ${possible.join(", ")}`, "algorithms");
    }
    const minBytes = Math.max(...algorithms.map((each) => MIN_SECRET_BYTES[each] ?? 0));
    if (secret?.some((each) => Buffer.byteLength(each) < minBytes)) {
      refuse(`It needs at least ${minBytes} bytes. \`openssl rand -hex ${minBytes}\` makes one`, "secret");
    }
  });

export type JwtSettings = z.output<typeof jwtSettings>;
