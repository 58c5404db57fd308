import { isAbsolute, join } from "node:path";
import { SetupError } from "../../../core/index.ts";
import { type Build, NPM, probeNpm } from "./binaries.ts";
import { type Cluster, readCluster } from "./cluster.ts";
import { installedFolders, probeInstalled } from "./installed.ts";
import { neededMajor } from "./needed-version.ts";

/** `npm`, or the folder of an install's programs. */
export function chosenBuild(): string | undefined {
  return process.env["EMBEDDED_POSTGRES"] || undefined;
}

export function describeBuild({ version, source }: Pick<Build, "version" | "source">): string {
  return `Postgres ${version} from ${source}`;
}

/** The builds that may serve this state folder, best first. There is at least one. Nothing is written. */
export function usableBuilds(stateDir: string, choice: string | undefined): [Build, ...Build[]] {
  const data = join(stateDir, "postgres");
  const cluster = readCluster(data);
  const probe = (source: string): Build | string =>
    source === NPM ? probeNpm(stateDir) : probeInstalled(source);

  if (choice) {
    const build = choice === NPM || isAbsolute(choice) ? probe(choice) : `it is "${choice}"`;
    if (typeof build === "string") {
      throw new SetupError(
        `EMBEDDED_POSTGRES cannot be used: ${build}. ` +
          "Set it to `npm` or to the absolute path of a Postgres's bin folder, or unset it.",
      );
    }
    if (!cluster || cluster.major === build.major) return [build];
    throw otherMajorError(data, cluster, `EMBEDDED_POSTGRES names ${describeBuild(build)}`, "Unset it");
  }

  // Builds of one major version may differ in their extensions and in how their ICU sorts.
  const maker = cluster && probe(cluster.madeBy);
  if (typeof maker === "object" && maker.major === cluster?.major) return [maker];

  const probed = [...installedFolders(), NPM].map(probe);
  const builds = probed.filter((each) => typeof each !== "string");
  const distinct = [...new Map(builds.map((build) => [build.source, build])).values()];
  const needed = cluster ? 0 : neededMajor(join(stateDir, "../migrations"));
  const isTooOld = ({ major }: Build): number => Number(Number(major) < needed);
  const [best, ...others] = distinct
    .filter(({ major }) => !cluster || major === cluster.major)
    .sort((a, b) => isTooOld(a) - isTooOld(b));
  if (best) return [best, ...others];

  const found = [...new Set(probed.map((each) => (typeof each === "string" ? each : describeBuild(each))))];
  const list = found.map((line) => `  - ${line}`).join("\n");
  if (cluster) {
    const fix =
      cluster.madeBy === NPM
        ? `Install the app's optional dependencies, or Postgres ${cluster.major}`
        : `Install Postgres ${cluster.major} again`;
    throw otherMajorError(data, cluster, "no working build of that version was found", fix, `\n${list}`);
  }
  throw new SetupError(
    `The embedded Postgres has no build to run:\n${list}\nInstall Postgres 15 or later, or the app's ` +
      "optional dependencies, or set DATABASE_URL to a Postgres server.",
  );
}

function otherMajorError(
  data: string,
  { major }: Cluster,
  problem: string,
  fix: string,
  list = "",
): SetupError {
  return new SetupError(
    `${data} holds data of Postgres ${major}, and ${problem}. Nothing was changed.${list}\n` +
      `${fix}, or set EMBEDDED_POSTGRES to the bin folder of a Postgres ${major}.\n` +
      "To carry the data over to another version, stop the app. Then, in its folder:\n" +
      `  1. With Postgres ${major}:\n` +
      "       nuncio db embedded pg_dump --format=custom --file=app.dump\n" +
      `  2. mv "${data}" "${data}.old"\n` +
      "  3. With the other version, before you start the app:\n" +
      "       nuncio db embedded pg_restore --dbname=postgres --single-transaction app.dump\n" +
      `Both programs come with the Postgres client, version ${major} or later. To start with no data, do only step 2.`,
  );
}
