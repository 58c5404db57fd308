import { appFolderError } from "../../app-folder.ts";
import type { Invocation } from "../../invocation.ts";
import { Supervisor } from "./supervisor.ts";
import { Watcher } from "./watcher.ts";

export async function dev(invocation: Invocation): Promise<void> {
  const { root } = invocation;
  const problem = appFolderError(root);
  if (problem) throw problem;
  const watcher = new Watcher(root);
  const supervisor = new Supervisor(root, watcher);
  invocation.onStop = () => supervisor.stop();
  for (let changed: string[] = []; ; changed = await invocation.unlessAborted(watcher.nextChange())) {
    await supervisor.restart(changed);
  }
}
