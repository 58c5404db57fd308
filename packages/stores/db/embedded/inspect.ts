import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { chosenBuild, describeBuild, usableBuilds } from "./builds.ts";
import { LAST_BUILD_FILE, readCluster } from "./cluster.ts";
import { isAlive, readPostmaster } from "./postmaster.ts";

/** Says which build serves this state folder, or will. It starts and writes nothing. */
export function describeEmbedded(stateDir: string): string {
  const data = join(stateDir, "postgres");
  const [next] = usableBuilds(stateDir, chosenBuild());
  const cluster = readCluster(data);
  if (!cluster) return `${describeBuild(next)} will make the data.`;

  const postmaster = readPostmaster(data);
  const file = join(data, LAST_BUILD_FILE);
  const running = postmaster && isAlive(postmaster) && existsSync(file) && readFileSync(file, "utf8");
  return [
    running && running !== describeBuild(next)
      ? `${running}. After a restart, ${describeBuild(next)}.`
      : `${describeBuild(next)}.`,
    ...(cluster.madeBy === next.source ? [] : [`The build from ${cluster.madeBy} made the data.`]),
  ].join(" ");
}
