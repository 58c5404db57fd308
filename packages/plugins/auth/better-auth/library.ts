// @ts-nocheck: an app that lacks Better Auth must still compile, and so no other file names it.

// biome-ignore-start lint/suspicious/noTsIgnore: the error is there only in an app that lacks the package
/** @ts-ignore Unlike the comment above, this one is kept in the published declarations. */
import type { Auth, BetterAuthOptions, DBAdapter, Where } from "better-auth";

// biome-ignore-end lint/suspicious/noTsIgnore: see above

export type { Auth, BetterAuthOptions, DBAdapter, Where };

interface Library {
  betterAuth(options: BetterAuthOptions): Auth;
  drizzleAdapter(
    db: object,
    config: { provider: "pg"; transaction: boolean },
  ): (options: BetterAuthOptions) => DBAdapter;
}

/** Inside `try`, a bundler lets the package be absent. */
export async function loadLibrary(): Promise<Library> {
  try {
    const { betterAuth } = await import("better-auth/minimal");
    const { drizzleAdapter } = await import("better-auth/adapters/drizzle");
    return { betterAuth, drizzleAdapter };
  } catch (cause) {
    throw new Error("betterAuth() needs the package better-auth. Install it: bun add better-auth", { cause });
  }
}
