import { messageOf, SetupError } from "../../core/index.ts";
import { peerEntry } from "../../support/package-resolution/index.ts";

export interface Generator {
  init(options: { count: number; seed: number }): void;
  generate(options: { i: number }): unknown;
}

type Kind =
  | "boolean"
  | "city"
  | "companyName"
  | "country"
  | "email"
  | "firstName"
  | "fullName"
  | "int"
  | "interval"
  | "json"
  | "lastName"
  | "loremIpsum"
  | "number"
  | "phoneNumber"
  | "postcode"
  | "streetAddress"
  | "string"
  | "time"
  | "timestamp"
  | "uuid";

/** What is used of drizzle-seed. Its own types would not compile in an app that lacks it. */
export type Generators = Record<Kind, (options?: object) => Generator>;

export async function loadGenerators(root: string): Promise<Generators> {
  const path = peerEntry(root, "drizzle-seed");
  if (!path) throw new SetupError("Fake rows need drizzle-seed. Install it: bun add --dev drizzle-seed");
  try {
    return (await import(path)).getGeneratorsFunctions();
  } catch (cause) {
    throw new SetupError(`drizzle-seed does not load: ${messageOf(cause)}`, { cause });
  }
}
