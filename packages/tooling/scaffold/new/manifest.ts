import nuncio from "../../../../package.json" with { type: "json" };
import type { ShellCommands } from "./shell-commands.ts";
import type { NuncioSource } from "./source.ts";

export const MIN_BUN_VERSION: string = nuncio.engines.bun.replace(">=", "");

/** A folder may be called anything, and a package may not. */
export function packageNameFor(folder: string): string {
  const words = folder
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .match(/[a-z0-9]+/g);
  const name = words?.join("-").slice(0, 60).replace(/-$/, "") ?? "app";
  // A package's own name would be found before a dependency of that name.
  return name === "nuncio" ? "nuncio-app" : name;
}

/** The app's package.json, with the versions that this Nuncio is tested with. */
export function manifestOf(
  name: string,
  { spec, hasDocsScript }: NuncioSource,
  { hasBun }: ShellCommands,
  hasMail: boolean,
): string {
  const { dependencies, peerDependencies, devDependencies } = nuncio;
  const manifest = {
    name,
    private: true,
    type: "module",
    scripts: {
      dev: "nuncio dev",
      start: "nuncio start",
      test: "bun test --timeout 30000",
      check: "nuncio types && biome check --error-on-warnings && tsc",
      format: "biome check --write",
    },
    dependencies: {
      "drizzle-orm": peerDependencies["drizzle-orm"],
      "drizzle-zod": dependencies["drizzle-zod"],
      // For the tokens of nuncio/auth, which an imported OpenAPI document may need at once.
      jose: peerDependencies.jose,
      ...(hasMail && { nodemailer: peerDependencies.nodemailer }),
      nuncio: spec,
      zod: peerDependencies.zod,
    },
    devDependencies: {
      "@biomejs/biome": devDependencies["@biomejs/biome"],
      // For the interactive docs at /api/docs. It is a large install, so only where Nuncio lacks its script.
      ...(!hasDocsScript && { "@scalar/api-reference": devDependencies["@scalar/api-reference"] }),
      // npm puts it on the PATH of every script, so the machine needs none of its own.
      ...(!hasBun && { bun: `^${MIN_BUN_VERSION}` }),
      "bun-types": devDependencies["bun-types"],
      typescript: devDependencies.typescript,
    },
  };
  return `${JSON.stringify(manifest, null, 2)}\n`;
}
