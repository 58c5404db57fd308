import { ErrorType, TypedError } from "../../app/public.ts";

export type Sdk = typeof import("@modelcontextprotocol/server") &
  typeof import("@modelcontextprotocol/server/stdio");

/** The only place that imports the SDK's code. Inside `try`, a bundler lets the package be absent. */
export async function loadSdk(): Promise<Sdk> {
  try {
    const main = await import("@modelcontextprotocol/server");
    return { ...main, ...(await import("@modelcontextprotocol/server/stdio")) };
  } catch (cause) {
    if (!/MODULE_NOT_FOUND|Cannot (find|require)/.test(`${Object(cause).code} ${cause}`)) throw cause;
    const message = "MCP needs its SDK. Install it, and restart: bun add @modelcontextprotocol/server";
    throw new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message, cause });
  }
}
