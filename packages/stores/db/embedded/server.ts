import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf, SetupError } from "../../../core/index.ts";
import { type Build, prepareBinaries } from "./binaries.ts";
import { describeBuild, usableBuilds } from "./builds.ts";
import { assertHasPassword, createCluster, LAST_BUILD_FILE, readCluster } from "./cluster.ts";
import type { Folder } from "./folder.ts";
import { chooseLauncher, type Launcher, run } from "./launcher.ts";
import { FileLock, isLocked, waitUntil } from "./lock.ts";
import { askToStop, isAlive, readPostmaster, servesFolder } from "./postmaster.ts";

/** How long a start or a stop may take, in milliseconds. Recovery after a crash is the slow case. */
export const START_STOP_TIMEOUT_MS = 120_000;

const SETTINGS = [
  "listen_addresses=127.0.0.1",
  "unix_socket_directories=",
  "max_connections=300",
  "timezone=UTC",
  "log_timezone=UTC",
  // One file for each day of the week, overwritten when its day comes again.
  "logging_collector=on",
  "log_filename=%a.log",
  "log_truncate_on_rotation=on",
  "log_checkpoints=off",
  // Even the first line of a failed query's error can quote a value, so none is logged.
  "log_min_messages=log",
  "log_min_error_statement=panic",
  "log_error_verbosity=terse",
  "log_parameter_max_length=0",
];

// The shell exits at once, so the server is no child of the app and a signal to the app's tree misses it.
// It gets the lock as descriptor 3, since a shell takes standard input away from a background command.
const IN_BACKGROUND = 'log=$1; shift; exec 3<&0 >"$log" 2>&1; "$@" </dev/null &';

/** Returns the port of the folder's server, which is started if need be. The caller holds the join lock. */
export async function ensureRunning(folder: Folder, choice: string | undefined): Promise<number> {
  const running = await waitForPort(folder);
  if (running !== undefined) return running;

  const builds = usableBuilds(folder.state, choice);
  const build = readCluster(folder.data) ? builds[0] : await createWithAny(folder, builds);
  assertHasPassword(folder);
  const launcher = await launcherFor(folder, build);
  clearStalePidFile(folder);
  launcher.own(folder.data);
  writeFileSync(join(folder.data, LAST_BUILD_FILE), describeBuild(build));

  // The last port comes first: those who held a server that crashed then find the new one at the same URL.
  const portFile = join(folder.data, "nuncio.port");
  let port = existsSync(portFile) ? Number(readFileSync(portFile, "utf8")) : 0;
  for (let attempt = 1; ; attempt++) {
    port = attempt === 1 && port > 0 ? port : freePort();
    writeFileSync(portFile, String(port));
    await launch(folder, launcher, port);
    if ((await waitForPort(folder)) !== undefined) return port;
    const log = lastLogLines(folder);
    if (attempt < 5 && log.includes("could not bind")) continue;
    throw new SetupError(
      `The embedded Postgres in ${folder.data} did not start, with ${describeBuild(build)}:\n${log}\nFix that and try again, or set DATABASE_URL.`,
    );
  }
}

function launcherFor({ state }: Folder, build: Build): Promise<Launcher> {
  return chooseLauncher(prepareBinaries(state, build), state);
}

/** Returns the build that made the data. An install can report its version and still lack a file or a locale. */
async function createWithAny(folder: Folder, builds: Build[]): Promise<Build> {
  const failures: string[] = [];
  for (const build of builds) {
    const launcher = await launcherFor(folder, build);
    try {
      await withServerLock(folder, (fd) => createCluster(folder, build, launcher, fd));
      return build;
    } catch (error) {
      failures.push(`${describeBuild(build)}: ${messageOf(error)}`);
    }
  }
  throw new SetupError(
    `The embedded Postgres could not create its data in ${folder.data}:\n${failures.join("\n")}\n` +
      "Fix that and try again, or set DATABASE_URL.",
  );
}

/** Stops the folder's server and waits for its last process. The caller holds the join lock. */
export async function stop(folder: Folder): Promise<void> {
  const postmaster = readPostmaster(folder.data);
  if (postmaster === undefined || !isLocked(folder.serverLock) || !isAlive(postmaster)) return;
  using server = new FileLock(folder.serverLock);
  askToStop(postmaster);
  if (!(await waitUntil(() => server.tryExclusive(), START_STOP_TIMEOUT_MS)))
    throw startStopTimeoutError(folder);
}

/** Waits out a start or a stop that is under way. Returns the port, or undefined if no server runs. */
async function waitForPort(folder: Folder): Promise<number | undefined> {
  let port: number | undefined;
  const settled = await waitUntil(() => {
    if (!isLocked(folder.serverLock)) return true;
    const postmaster = readPostmaster(folder.data);
    if (postmaster?.ready && isAlive(postmaster)) port = postmaster.port;
    return port !== undefined;
  }, START_STOP_TIMEOUT_MS);
  if (!settled) throw startStopTimeoutError(folder);
  return port;
}

async function withServerLock<T>(folder: Folder, spawn: (lockFd: number) => Promise<T>): Promise<T> {
  using lock = new FileLock(folder.serverLock);
  if (!(await waitUntil(() => lock.tryExclusive(), START_STOP_TIMEOUT_MS)))
    throw startStopTimeoutError(folder);
  return await spawn(lock.fd);
}

/** Postgres would take a zombie, or any process of this user with the old pid, for a live server. */
function clearStalePidFile({ data }: Folder): void {
  const postmaster = readPostmaster(data);
  if (postmaster !== undefined && servesFolder(postmaster, data)) {
    throw new SetupError(
      `A Postgres that Nuncio did not start (pid ${postmaster.pid}) is using ${data}. ` +
        "Stop it, or set DATABASE_URL to its address.",
    );
  }
  rmSync(join(data, "postmaster.pid"), { force: true });
}

function freePort(): number {
  const listener = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  const { port } = listener;
  listener.stop(true);
  return port;
}

async function launch(folder: Folder, launcher: Launcher, port: number): Promise<void> {
  // Postgres overwrites a log only when midnight passes, which a short-lived server never sees.
  const log = join(folder.data, "log");
  rmSync(`${log}.old`, { recursive: true, force: true });
  if (existsSync(log)) renameSync(log, `${log}.old`);
  mkdirSync(log, { mode: 0o700 });
  launcher.own(log);

  const settings = [...SETTINGS, `port=${port}`].flatMap((setting) => ["-c", setting]);
  const postgres = launcher.command("postgres", "-D", folder.data, ...settings);
  const shell = ["/bin/sh", "-c", IN_BACKGROUND, "sh", join(log, "start.log"), ...postgres];
  const { ok, errors } = await withServerLock(folder, (fd) => run(shell, fd));
  if (!ok) throw new SetupError(`The embedded Postgres in ${folder.data} did not start: ${errors}`);
}

function lastLogLines({ data }: Folder): string {
  const log = join(data, "log");
  const files = ["start.log", ...readdirSync(log).filter((file) => file !== "start.log")];
  const text = files.map((file) => readFileSync(join(log, file), "utf8")).join("");
  return text.trim().split("\n").slice(-10).join("\n");
}

function startStopTimeoutError({ data, serverLock }: Folder): SetupError {
  return new SetupError(
    `The embedded Postgres has neither come up nor stopped in ${START_STOP_TIMEOUT_MS / 1000} s. Its log is in ` +
      `${join(data, "log")}, and its processes are those that have ${serverLock} open. End them and try again.`,
  );
}
