// @ts-nocheck: an app that lacks jose must still compile, and so no other file names it.

export type { CryptoKey, JWSHeaderParameters, JWTPayload, JWTVerifyOptions } from "jose";
export type Jose = typeof import("jose");

/** For an `instanceof` that must narrow also where jose's own types are missing. */
export type ErrorClass<Fields> = abstract new (...args: never[]) => Fields;

/** An app with only API keys does not need it. */
export async function loadJose(): Promise<Jose> {
  try {
    return await import("jose");
  } catch (cause) {
    throw new Error("Checking or signing tokens needs the package jose. Install it: bun add jose", { cause });
  }
}
