import { messageOf, SetupError } from "../../core/index.ts";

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

/** drizzle-seed is an optional peer. It is found at run time, which also keeps it out of builds. */
export async function loadGenerators(root: string): Promise<Generators> {
  let path: string;
  try {
    path = Bun.resolveSync("drizzle-seed", root);
  } catch (cause) {
    throw new SetupError("Fake rows need drizzle-seed. Install it: bun add --dev drizzle-seed", { cause });
  }
  try {
    return (await import(path)).getGeneratorsFunctions();
  } catch (cause) {
    throw new SetupError(`drizzle-seed does not load: ${messageOf(cause)}`, { cause });
  }
}
