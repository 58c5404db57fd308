import { readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";

/** What `postmaster.pid` says. It may be stale: only the server's lock tells that a server lives. */
export interface Postmaster {
  pid: number;
  port: number;
  ready: boolean;
}

export function readPostmaster(data: string): Postmaster | undefined {
  const lines = attempt(() => readFileSync(join(data, "postmaster.pid"), "utf8"))?.split("\n") ?? [];
  const pid = Number(lines[0]);
  return pid > 0 ? { pid, port: Number(lines[3]), ready: lines[7]?.trim() === "ready" } : undefined;
}

/** Backends can outlive a postmaster that was killed, and they keep the lock until they notice. */
export function isAlive({ pid }: Postmaster): boolean {
  if (process.platform !== "linux") return attempt(() => process.kill(pid, 0)) === true;
  // A zombie still takes signals, but its command line is empty.
  return attempt(() => readFileSync(`/proc/${pid}/cmdline`, "utf8"))?.includes("postgres") === true;
}

/** Tells a server that someone started by hand on this data from a process that only reuses its pid. */
export function servesFolder(postmaster: Postmaster, data: string): boolean {
  if (!isAlive(postmaster)) return false;
  if (process.platform === "linux")
    return attempt(() => readlinkSync(`/proc/${postmaster.pid}/cwd`)) === data;
  const lsof = ["/usr/sbin/lsof", "-a", "-d", "cwd", "-Fn", "-p", String(postmaster.pid)];
  return Bun.spawnSync(lsof).stdout.toString().includes(`n${data}\n`);
}

/** Asks for a fast shutdown: sessions end, and the data is written out. */
export function askToStop({ pid }: Postmaster): void {
  attempt(() => process.kill(pid, "SIGINT"));
}

// The process and its files can vanish at any moment.
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
