import { isatty } from "node:tty";

/** A terminal signals the whole process group, and npm then passes on the copy that it got. */
const DUPLICATE_SIGNAL_MS = 500;

/** Aborts at the first request to stop. A second request ends the process at once. */
export function watchSignals(): AbortSignal {
  const controller = new AbortController();
  let first: { name: string; at: number } | undefined;
  const onSignal = (name: string): void => {
    if (!first) {
      first = { name, at: performance.now() };
      controller.abort();
    } else if (name !== first.name || performance.now() - first.at > DUPLICATE_SIGNAL_MS) {
      console.error("Stopped at once by a second signal.");
      process.exit(1);
    }
  };
  for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => onSignal(name));
  // Only on a terminal, since a handler would undo `nohup`.
  if (isatty(2)) process.on("SIGHUP", () => controller.abort());
  return controller.signal;
}
