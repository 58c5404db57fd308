import { join } from "node:path";
import { cleanEnv, onCore, SERVER_CORE } from "../pinned.ts";
import type { Contender, Row, Sample } from "../row.ts";
import { APP_SECRET, BUN, NUNCIO, type Stage } from "../stage.ts";

const FOLDER = join(import.meta.dirname, "../start");
const APP = join(FOLDER, "app");
const CALL = ["note:view", "--id", "1"];
const NOTE = '{"note":{"id":1,"body":"Hello"}}';

type Env = Record<string, string>;

function run(command: string[], env: Env): Sample & { output: string } {
  const began = performance.now();
  const done = Bun.spawnSync(onCore(SERVER_CORE, command), { cwd: APP, env: cleanEnv(env) });
  const ms = performance.now() - began;
  if (!done.success) throw new Error(`${command.join(" ")} failed:\n${done.stderr}`);
  return { ms, cpuMicros: Number(done.resourceUsage.cpuTime.total), output: String(done.stdout).trim() };
}

function expectNote(name: string, output: string): void {
  if (output !== NOTE) throw new Error(`${name} gave ${output} in place of ${NOTE}.`);
}

/** From the spawn until the exit. */
function calling(name: string, command: string[], env: Env): Contender {
  const sample = async (): Promise<Sample> => {
    const { output, ...figures } = run(command, env);
    expectNote(name, output);
    return figures;
  };
  return { name, sample, warmUp: sample };
}

/** From the spawn until the server listens and the workers have started. */
function starting(name: string, stage: Stage, env: Env): Contender {
  const sample = async (): Promise<Sample> => {
    const { process, url, startMs } = await stage.nuncio(APP, { env });
    await using server = process;
    const cpuMicros = server.cpuMicros();
    expectNote(name, await (await fetch(`${url}/api/notes/1`)).text());
    return { ms: startMs, cpuMicros };
  };
  return { name, sample, warmUp: sample };
}

const start: Row = {
  id: "start",
  work: "one CLI call; start to ready",
  targets: [
    { work: "one CLI call", subject: "CLI call", against: ["plain script"], metric: "ms", withTimeout: 1.5 },
    {
      work: "the same, after `nuncio build`",
      subject: "built CLI call",
      against: ["plain script"],
      metric: "ms",
      withTimeout: 1.5,
    },
    {
      work: "the same, after `nuncio build --compile`",
      subject: "compiled CLI call",
      against: ["plain script"],
      metric: "ms",
      withTimeout: 1.5,
    },
    {
      work: "start to ready",
      subject: "nuncio start",
      against: ["plain script"],
      metric: "ms",
      withTimeout: 3,
    },
  ],
  async prepare(stage) {
    const env = { APP_SECRET, DATABASE_URL: await stage.database(), LOG_LEVEL: "info" };
    const built = join(stage.scratch, "built");
    run([...NUNCIO, "db", "migrate"], env);
    run([...NUNCIO, "build", "--out", built], env);
    const compiled = join(stage.scratch, "compiled");
    run([...NUNCIO, "build", "--compile", "--out", compiled], env);
    return [
      calling("CLI call", [...NUNCIO, ...CALL], env),
      calling("built CLI call", [BUN, join(built, "app.js"), ...CALL], env),
      calling("compiled CLI call", [join(compiled, "app"), ...CALL], env),
      starting("nuncio start", stage, env),
      calling("plain script", [BUN, join(FOLDER, "script.ts"), "1"], env),
    ];
  },
};

export const rows: Row[] = [start];
