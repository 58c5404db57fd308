export type Jose = typeof import("jose");

/** An app with only API keys does not need it. */
export async function loadJose(): Promise<Jose> {
  try {
    return await import("jose");
  } catch (cause) {
    throw new Error("Checking tokens needs the package jose. Install it: bun add jose", { cause });
  }
}
