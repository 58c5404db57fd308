import { existsSync } from "node:fs";
import { join } from "node:path";
import { SetupError } from "../../../core/index.ts";
import { formatReport, PHASES, phaseLine, runImport } from "../../../tooling/openapi-import/index.ts";
import { TYPES_FILE } from "../../../tooling/typegen/index.ts";
import { appFolderError } from "../../app-folder.ts";
import { unloadBunEnvFiles } from "../../bun-env.ts";
import type { Invocation } from "../../invocation.ts";
import { UsageError } from "../../usage.ts";

interface Flags {
  resume?: boolean;
  fromPhase?: string;
  onlyPhase?: string;
  dryRun?: boolean;
}

export async function importDocument(invocation: Invocation, document: string, flags: Flags): Promise<void> {
  const { root, output } = invocation;
  const { resume, fromPhase, onlyPhase, dryRun = false } = flags;
  if ([resume, fromPhase, onlyPhase].filter((flag) => flag !== undefined).length > 1) {
    throw new UsageError("Give only one of --resume, --from-phase and --only-phase.");
  }
  const to = phaseNumber("--only-phase", onlyPhase);
  const from = phaseNumber("--from-phase", fromPhase) ?? to;
  const problem = appFolderError(root);
  if (problem) throw problem;
  unloadBunEnvFiles(root);
  output.reserveStdout();

  const controller = new AbortController();
  const onPhase = (...ended: Parameters<typeof phaseLine>): void => console.error(phaseLine(...ended));
  const running = runImport({ root, document, resume, from, to, dryRun, onPhase, signal: controller.signal });
  // The running phase is finished and recorded, so that --resume can go on from it.
  invocation.onStop = async () => {
    controller.abort(invocation.interruption);
    await Promise.allSettled([running]);
  };
  const result = await running;
  await output.text(`\n${formatReport(result, dryRun)}`);
  if (!dryRun && result.pending.length === 0) await loadInNewProcess(root);
}

function phaseNumber(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && PHASES[Number(text) - 1]) return Number(text);
  const names = PHASES.map(({ name }, index) => `${index + 1} ${name}`).join(", ");
  throw new UsageError(`${flag} takes the number of a phase: ${names}.`);
}

/**
 * Updates the app's types, which also shows that it loads. It needs a new process, since this one has cached
 * the old modules.
 */
async function loadInNewProcess(root: string): Promise<void> {
  const command = existsSync(join(root, TYPES_FILE)) ? "types" : "actions";
  const bin = join(import.meta.dirname, "../../bin.js");
  const child = Bun.spawn([process.execPath, bin, "--root", root, command], {
    stdout: "ignore",
    stderr: "pipe",
  });
  const [errors, code] = await Promise.all([new Response(child.stderr).text(), child.exited]);
  if (code !== 0) throw new SetupError(`The code was written, but the app does not load. ${errors.trim()}`);
}
