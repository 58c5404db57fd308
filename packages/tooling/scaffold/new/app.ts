import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { messageOf, SetupError, TypedError } from "../../../core/index.ts";
import { type NewFile, writeFiles } from "../files.ts";
import { vendorDocsScript } from "./docs-script.ts";
import { mailValues } from "./mail-values.ts";
import { MIN_BUN_VERSION, manifestOf, packageNameFor } from "./manifest.ts";
import type { ShellCommands } from "./shell-commands.ts";
import { needsGit, resolveNuncioSource } from "./source.ts";
import { render } from "./templates.ts";

export interface NewApp {
  root: string;
  auth: boolean;
  tools: ShellCommands;
  /** Whether packages may be downloaded. */
  install: boolean;
  /** Where to get Nuncio, if not from the one that is running. */
  nuncio?: string | undefined;
}

const INSTALL_GIT = "RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates git\n";

const DEPLOYMENT = ["Dockerfile", ".dockerignore", "compose.yaml", ".env.example"];

function imageValues(spec: string): Record<string, string> {
  const isVendored = spec.startsWith("file:vendor/");
  const beforeInstall = isVendored ? "COPY vendor vendor\n" : needsGit(spec) ? INSTALL_GIT : "";
  return { bunVersion: MIN_BUN_VERSION, beforeInstall };
}

/** The deployment files of a new app whose dependency on Nuncio is `spec`. */
export function deploymentFiles(spec: string): NewFile[] {
  const values = { ...imageValues(spec), ...mailValues(false) };
  return render(["base"], values).filter(({ path }) => DEPLOYMENT.includes(path));
}

/** Writes the app's files, or none if one of them exists. */
export async function writeApp({ root, auth, tools, install, nuncio }: NewApp): Promise<void> {
  const name = packageNameFor(basename(root));
  const source = await resolveNuncioSource(nuncio);
  const { spec, tarball } = source;
  const values = {
    name,
    bun: tools.bun,
    run: tools.run,
    nuncio: tools.nuncio,
    idColumn: "integer",
    ...imageValues(spec),
    ...mailValues(auth),
    aboutVendor: tarball ? "\nNuncio itself is the tarball in `vendor/`. Commit it with the app.\n" : "",
  };
  const files = [
    { path: "package.json", content: manifestOf(name, source, tools, auth) },
    ...render(auth ? ["base", "users", "accounts", "auth"] : ["base"], values),
  ];
  try {
    writeFiles(root, files);
    if (tarball && !existsSync(join(root, tarball.path))) {
      mkdirSync(dirname(join(root, tarball.path)), { recursive: true });
      writeFileSync(join(root, tarball.path), tarball.bytes);
    }
    if (install && !source.hasDocsScript && (await vendorDocsScript(root))) {
      writeFileSync(
        join(root, "package.json"),
        manifestOf(name, { ...source, hasDocsScript: true }, tools, auth),
      );
    }
  } catch (cause) {
    if (cause instanceof TypedError) throw cause;
    throw new SetupError(`Cannot write the app in ${root}: ${messageOf(cause)}`, { cause });
  }
}
