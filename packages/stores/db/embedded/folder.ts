import { chmodSync, mkdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { SetupError } from "../../../core/index.ts";

/** The uid and gid that Postgres runs as when the app runs as root. */
export const NOBODY = 65534;

/** Where the embedded Postgres keeps things. */
export interface Folder {
  state: string;
  data: string;
  /** Held by one process at a time, while it joins or leaves. */
  joinLock: string;
  /** Shared by all who have joined. */
  membersLock: string;
  /** Inherited by initdb and by every process of the server. */
  serverLock: string;
}

/** Makes the app's state folder if need be, and closes it to other users. */
export function openFolder(stateDir: string): Folder {
  mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  const state = realpathSync(stateDir);
  const data = join(state, "postgres");
  const me = process.geteuid?.();

  const { uid, mode } = statSync(state);
  if (uid !== me) throw belongsToAnother(state, uid, me);
  if ((mode & 0o077) !== 0) chmodSync(state, 0o700);

  const dataOwner = statSync(data, { throwIfNoEntry: false })?.uid ?? uid;
  if (dataOwner !== me && !(me === 0 && dataOwner === NOBODY)) throw belongsToAnother(data, dataOwner, me);

  return {
    state,
    data,
    joinLock: join(state, "postgres-gate.lock"),
    membersLock: join(state, "postgres-holders.lock"),
    serverLock: join(state, "postgres-server.lock"),
  };
}

function belongsToAnother(path: string, owner: number, me: number | undefined): SetupError {
  return new SetupError(
    `${path} belongs to another user (uid ${owner}), and this process runs as uid ${me}. ` +
      `Run as that user, or stop the app and take the folder over: sudo chown -R ${me} "${path}"`,
  );
}
