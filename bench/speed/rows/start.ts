import { join } from "node:path";
import { cleanEnv, onCore, SERVER_CORE } from "../pinned.ts";
import type { Row, Sample, Start } from "../row.ts";
import { APP_SECRET, BUN, type Stage, speedPath } from "../stage.ts";

const APP = "start/app";
const CALL = ["note:view", "--id", "1"];
const NOTE = '{"note":{"id":1,"body":"Hello"}}';

type Env = Record<string, string>;

function run(stage: Stage, command: string[], env: Env): Sample & { output: string } {
  const began = performance.now();
  const done = Bun.spawnSync(onCore(SERVER_CORE, command), { cwd: stage.app(APP), env: cleanEnv(env) });
  const ms = performance.now() - began;
  if (!done.success) throw new Error(`${command.join(" ")} failed:\n${done.stderr}`);
  return { ms, cpuMicros: Number(done.resourceUsage.cpuTime.total), output: String(done.stdout).trim() };
}

function expectNote(name: string, output: string): void {
  if (output !== NOTE) throw new Error(`${name} gave ${output} in place of ${NOTE}.`);
}

async function migrated(stage: Stage): Promise<Env> {
  const env = { APP_SECRET, DATABASE_URL: await stage.database(), LOG_LEVEL: "info" };
  run(stage, [...stage.cli, "db", "migrate"], env);
  return env;
}

/** From the spawn until the exit. */
function calling(commandOf: (stage: Stage, env: Env) => string[]): Start {
  return async (stage, name) => {
    const env = await migrated(stage);
    const command = commandOf(stage, env);
    return async () => {
      const { output, ...figures } = run(stage, command, env);
      expectNote(name, output);
      return figures;
    };
  };
}

function build(stage: Stage, env: Env, ...flags: string[]): string {
  const out = join(stage.scratch, `built${flags.join("")}`);
  run(stage, [...stage.cli, "build", ...flags, "--out", out], env);
  return out;
}

/** From the spawn until the server listens and the workers have started. */
const starting: Start = async (stage, name) => {
  const env = await migrated(stage);
  return async () => {
    const { process, url, startMs } = await stage.nuncio(stage.app(APP), { env });
    await using server = process;
    const cpuMicros = server.cpuMicros();
    expectNote(name, await (await fetch(`${url}/api/notes/1`)).text());
    return { ms: startMs, cpuMicros };
  };
};

const SCRIPT = "plain script";
const script = calling(() => [BUN, speedPath("start/script.ts"), "1"]);
const timed = (subject: string, atMost: number) =>
  ({ work: subject, subject, against: SCRIPT, metric: "ms", atMost }) as const;

export const rows: Row[] = [
  {
    id: "cli",
    work: "one CLI call",
    targets: [{ against: SCRIPT, metric: "ms", atMost: 1.5, headline: true }],
    contenders: { Nuncio: calling((stage) => [...stage.cli, ...CALL]), [SCRIPT]: script },
    warmUpCount: 1,
    inTurn: true,
  },
  {
    id: "start",
    work: "start",
    targets: [timed("built CLI call", 1.5), timed("compiled CLI call", 1.5), timed("start to ready", 3)],
    contenders: {
      "built CLI call": calling((stage, env) => [BUN, join(build(stage, env), "app.js"), ...CALL]),
      "compiled CLI call": calling((stage, env) => [join(build(stage, env, "--compile"), "app"), ...CALL]),
      "start to ready": starting,
      [SCRIPT]: script,
    },
    warmUpCount: 1,
    inTurn: true,
  },
];
