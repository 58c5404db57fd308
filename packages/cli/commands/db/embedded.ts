import { join } from "node:path";
import { loadEnvFile } from "../../../app/index.ts";
import { SetupError } from "../../../core/index.ts";
import { joinEmbedded } from "../../../stores/db/index.ts";
import { appFolderError } from "../../app-folder.ts";
import { unloadBunEnvFiles } from "../../bun-env.ts";
import type { Invocation } from "../../invocation.ts";

/** The app is not loaded, so that a dump can be restored before any migration has run. */
export async function runOnEmbedded(invocation: Invocation, program: string, args: string[]): Promise<void> {
  const problem = appFolderError(invocation.root, invocation.built);
  if (problem) throw problem;
  if (!Bun.which(program)) {
    throw new SetupError(
      `There is no program "${program}" on PATH. psql, pg_dump and pg_restore come with your system's Postgres client.`,
    );
  }
  // `.env` may choose the build, and the program has no need of its secrets.
  const inherited = { ...process.env };
  unloadBunEnvFiles(invocation.root);
  loadEnvFile(invocation.root);
  const joining = joinEmbedded(join(invocation.root, ".nuncio"));
  let child: Bun.Subprocess | undefined;
  invocation.onStop = async () => {
    // Ctrl-C reaches the program too, and psql takes it as "cancel this query", so it keeps its server.
    if (!process.stdin.isTTY) child?.kill();
    await child?.exited;
    await joining.then(
      ({ leave }) => leave(),
      () => {},
    );
  };
  const { hostname, port, username, password, pathname } = new URL(
    (await invocation.unlessAborted(joining)).url,
  );
  const address = { PGHOST: hostname, PGHOSTADDR: hostname, PGPORT: port, PGDATABASE: pathname.slice(1) };
  // The settings of a PGSERVICE would override the variables.
  const env = { ...inherited, ...address, PGUSER: username, PGPASSWORD: password, PGSERVICE: undefined };
  child = Bun.spawn([program, ...args], { env, stdio: ["inherit", "inherit", "inherit"] });
  invocation.exitCode = await child.exited;
}
