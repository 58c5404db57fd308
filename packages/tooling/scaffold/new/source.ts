import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { badRequest, SetupError, type TypedError } from "../../../core/index.ts";
import { copyDocsScript, PACKED_DOCS_SCRIPT } from "../../../openapi/index.ts";

/** Where an app gets Nuncio from. */
export interface NuncioSource {
  /** The value of `nuncio` among its dependencies. */
  spec: string;
  /** The file that `spec` names, to be written inside the app. */
  tarball?: { path: string; bytes: Uint8Array };
  /** Whether it is known to contain the script of /api/docs. If not, the app must install Scalar. */
  hasDocsScript: boolean;
}

const THIS_NUNCIO = join(import.meta.dirname, "../../../..");
const URL_OR_SHORTHAND = /^(?:(?!file:)[a-z][a-z+]*:|[\w.-]+@[\w.-]+:)\S+$/;
const GIT = /^(?:git[+:]|ssh:|gitlab:|bitbucket:|[\w.-]+@[\w.-]+:)|\.git(?:#|$)/;

/**
 * What is on this machine is packed into the app. A path would give the app a second zod and drizzle-orm,
 * those beside the linked folder, and would lead nowhere in an image or once npx has cleared its cache.
 */
export async function resolveNuncioSource(spec: string = THIS_NUNCIO): Promise<NuncioSource> {
  if (URL_OR_SHORTHAND.test(spec)) return { spec, hasDocsScript: false };
  const path = resolve(spec.replace(/^file:/, "").replace(/^~(?=\/)/, homedir()));
  const entry = statSync(path, { throwIfNoEntry: false });
  if (!entry) throw notNuncio(`there is nothing at ${path}`);
  const bytes = entry.isDirectory() ? await pack(path) : readFileSync(path);
  if (!(await containsNuncio(bytes))) throw notNuncio(`${path} is not the package nuncio`);
  // Named for its content, since installers cache a tarball by its name.
  const hash = new Bun.CryptoHasher("sha256").update(bytes).digest("hex").slice(0, 12);
  const tarball = { path: `vendor/nuncio-${hash}.tgz`, bytes };
  return { spec: `file:${tarball.path}`, tarball, hasDocsScript: await containsDocsScript(bytes) };
}

export function needsGit(spec: string): boolean {
  return GIT.test(spec);
}

async function pack(folder: string): Promise<Uint8Array> {
  // Bun would otherwise look upwards for a package, and pack that.
  if (
    !isNuncio(
      await Bun.file(join(folder, "package.json"))
        .text()
        .catch(() => ""),
    )
  ) {
    throw notNuncio(`${folder} is not the package nuncio`);
  }
  const scratch = mkdtempSync(join(tmpdir(), "nuncio-pack-"));
  try {
    const bytes = await runPack(folder, join(scratch, "plain"));
    if (await containsDocsScript(bytes)) return bytes;
    // A checkout has Scalar among its development tools. The script is added to a copy, to leave the checkout as it is.
    await new Bun.Archive(bytes).extract(scratch);
    const copy = join(scratch, "package");
    return copyDocsScript(folder, copy) ? await runPack(copy, join(scratch, "with-docs")) : bytes;
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

async function runPack(folder: string, destination: string): Promise<Uint8Array> {
  mkdirSync(destination);
  // The scripts need Nuncio's development tools, and the package works without the declarations that they add.
  const packing = Bun.$`${process.execPath} pm pack --ignore-scripts --quiet --destination ${destination}`;
  const { exitCode, stderr } = await packing.cwd(folder).quiet().nothrow();
  const [file] = readdirSync(destination);
  if (exitCode === 0 && file) return readFileSync(join(destination, file));
  throw new SetupError(`Could not pack ${folder}. Name a tarball or a git URL with --nuncio.\n${stderr}`);
}

async function containsDocsScript(tarball: Uint8Array): Promise<boolean> {
  return (await new Bun.Archive(tarball).files(`*/${PACKED_DOCS_SCRIPT}`)).size > 0;
}

async function containsNuncio(tarball: Uint8Array): Promise<boolean> {
  try {
    const [manifest] = (await new Bun.Archive(tarball).files("*/package.json")).values();
    return isNuncio((await manifest?.text()) ?? "");
  } catch {
    return false; // It is no archive.
  }
}

function isNuncio(manifest: string): boolean {
  return /"name"\s*:\s*"nuncio"/.test(manifest);
}

function notNuncio(reason: string): TypedError {
  return badRequest(`--nuncio takes a checkout of Nuncio, a tarball of it or a git URL, and ${reason}.`);
}
