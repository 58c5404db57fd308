import { z } from "zod";
import { toJson, zDuration } from "../../../app/public.ts";
import { parseOptions } from "../options.ts";
import { loadJose } from "./jose.ts";
import type { JwtSettings } from "./options.ts";

const SUBJECT_ERROR = "Expected the user's id as a string";

const argumentsSchema = z.object({
  claims: z.looseObject({
    sub: z.string(SUBJECT_ERROR).min(1, SUBJECT_ERROR),
    iss: z.never("It is the scheme's `issuer`, so leave it out").optional(),
    aud: z.never("It is the scheme's `audience`, so leave it out").optional(),
    exp: z.never("Set the option `expiresIn` in its place").optional(),
  }),
  options: z.strictObject({
    expiresIn: zDuration(
      z.number().min(1000, "Expected at least a second. A number is in milliseconds"),
    ).prefault("1h"),
  }),
});

/** Signs with the first of each setting that is a list, so a new secret goes before the old. */
export async function signToken(settings: JwtSettings, claims: unknown, options: unknown): Promise<string> {
  const [secret] = settings.secret ?? [];
  if (secret === undefined)
    throw new TypeError("Only a jwt with a `secret` can sign. With `jwks`, the issuer does.");
  const given = parseOptions(argumentsSchema, { claims, options }, "sign");
  const {
    algorithms: [alg = "HS256"],
    issuer: [iss],
    audience: [aud],
    type: typ = "JWT",
  } = settings;
  const iat = Math.floor(Date.now() / 1000);
  const exp = iat + Math.ceil(given.options.expiresIn / 1000);
  const { SignJWT } = await loadJose();
  // A claim is encoded as a result is, so a bigint or a Set is kept.
  const payload = JSON.parse(toJson({ ...given.claims, iss, aud, iat, exp }));
  return new SignJWT(payload).setProtectedHeader({ alg, typ }).sign(Buffer.from(secret));
}
