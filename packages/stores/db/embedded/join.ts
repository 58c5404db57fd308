import { existsSync } from "node:fs";
import { messageOf, SetupError } from "../../../core/index.ts";
import { assertSupportedPlatform } from "./binaries.ts";
import { chosenBuild } from "./builds.ts";
import { clusterUrl } from "./cluster.ts";
import { type Folder, openFolder } from "./folder.ts";
import { FileLock, isLocked, waitUntil } from "./lock.ts";
import { ensureRunning, START_STOP_TIMEOUT_MS, stop } from "./server.ts";

export interface EmbeddedPostgres {
  url: string;
  /** Starts the server again if it has died. */
  restartIfStopped(): Promise<void>;
  leave(): Promise<void>;
}

/**
 * Joins the Postgres whose data is under `stateDir`, creating and starting it if need be.
 * Any number of processes may join at once. The last to leave stops it.
 * `choice` is a value of EMBEDDED_POSTGRES. A server that already runs is joined whatever its build.
 */
export async function joinEmbedded(stateDir: string, choice = chosenBuild()): Promise<EmbeddedPostgres> {
  assertSupportedPlatform();
  try {
    const folder = openFolder(stateDir);
    return await withJoinLock(folder, async () => {
      const port = await ensureRunning(folder, choice);
      const url = clusterUrl(folder, port);
      const hold = new FileLock(folder.membersLock);
      // Only a leaver locks this file exclusively, and only under the join lock.
      if (!(await waitUntil(() => hold.tryShared(), START_STOP_TIMEOUT_MS)))
        throw lockTimeoutError(folder.membersLock);
      let leaving: Promise<void> | undefined;
      return {
        url,
        restartIfStopped: () => restartIfStopped(folder, port, choice),
        leave: () => (leaving ??= leave(folder, hold)),
      };
    });
  } catch (cause) {
    if (cause instanceof SetupError) throw cause;
    throw new SetupError(
      `The embedded Postgres cannot run in ${stateDir}: ${messageOf(cause)}. Fix that, or set DATABASE_URL.`,
      { cause },
    );
  }
}

async function restartIfStopped(folder: Folder, port: number, choice: string | undefined): Promise<void> {
  // Data that was deleted is not made anew under a running app, which would find none of its tables.
  if (!existsSync(folder.data) || isLocked(folder.serverLock)) return;
  if ((await withJoinLock(folder, () => ensureRunning(folder, choice))) === port) return;
  throw new SetupError(`The embedded Postgres is back, but its port ${port} was taken. Restart the app.`);
}

async function leave(folder: Folder, hold: FileLock): Promise<void> {
  // With its folder deleted, Postgres stops by itself.
  if (!existsSync(folder.state)) return hold[Symbol.dispose]();
  await withJoinLock(folder, async () => {
    // A refused upgrade may also drop the shared lock, which is being given up anyway.
    using last = hold;
    if (last.tryExclusive()) await stop(folder);
  });
}

async function withJoinLock<T>(folder: Folder, work: () => Promise<T>): Promise<T> {
  using joinLock = new FileLock(folder.joinLock);
  if (!(await waitUntil(() => joinLock.tryExclusive(), 2 * START_STOP_TIMEOUT_MS)))
    throw lockTimeoutError(folder.joinLock);
  return await work();
}

function lockTimeoutError(lock: string): SetupError {
  return new SetupError(
    `Could not lock ${lock}. Either a process that is starting or stopping the embedded Postgres is ` +
      "suspended, or this file system has no locks. Resume or end that process, or set DATABASE_URL.",
  );
}
