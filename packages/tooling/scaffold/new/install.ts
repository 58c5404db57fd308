import { SetupError } from "../../../core/index.ts";
import type { ShellCommands } from "./shell-commands.ts";

/** Always by the Bun that is running: it is here even on a machine with only Node, and npm is far slower. */
export async function install(root: string, tools: ShellCommands, signal: AbortSignal): Promise<void> {
  // Standard output is kept for the commands to run next.
  const child = Bun.spawn([process.execPath, "install"], { cwd: root, stdio: ["ignore", 2, 2], signal });
  if ((await child.exited) === 0) return;
  throw new SetupError(
    `The app is written, but its install failed. Fix the cause above, then run \`${tools.bun} install\` in ${root}.`,
  );
}
