import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { checkAnswer, checkRefusals, INVALID } from "../http/check.ts";
import { postJson, WARM_UP_CALLS } from "../http/message.ts";
import { loaded } from "../http/wrk.ts";
import type { Row, Start } from "../row.ts";
import type { Stage } from "../stage.ts";

const [FEW, MANY] = ["10 actions", "1,000 actions"];
const IN_A_FILE = 5;

const action = (number: number): string => `
export class Note${number} implements Action {
  name = "note${number}:create";
  web = { route: "/notes${number}/:room", method: HTTP_METHOD.POST };
  inputs = z.object({ room: z.string().max(32), text: z.string().min(1).max(${1000 + number}) });

  run({ room, text }: ActionParams<Note${number}>) {
    return { note: { room, text } };
  }
}`;

function writeApp(root: string, count: number): void {
  mkdirSync(join(root, "actions"), { recursive: true });
  const imports =
    'import { type Action, type ActionParams, HTTP_METHOD } from "nuncio";\nimport { z } from "zod";';
  for (let first = 0; first < count; first += IN_A_FILE) {
    const actions = Array.from({ length: IN_A_FILE }, (_, at) => action(first + at));
    writeFileSync(join(root, `actions/notes${first}.ts`), [imports, ...actions].join("\n"));
  }
}

async function started(stage: Stage, name: string, count: number) {
  const root = stage.app(`apps/${count}-actions`);
  writeApp(root, count);
  const options = { env: { DATABASE_URL: await stage.database() } };
  const server = await stage.nuncio(root, options);
  const path = `/api/notes${count - 1}/lobby`;
  const ask = postJson(path, { text: "Hello" });
  await checkAnswer(name, server, ask, { note: { room: "lobby", text: "Hello" } });
  await checkRefusals(name, server, [postJson(path, { text: "" })], INVALID);
  return { server, ask, startAnother: () => stage.nuncio(root, options) };
}

const calling =
  (count: number): Start =>
  async (stage, name) => {
    const { server, ask } = await started(stage, name, count);
    return loaded(stage, name, server, { asks: [ask] });
  };

const starting =
  (count: number): Start =>
  async (stage, name) => {
    const { startAnother } = await started(stage, name, count);
    return async () => {
      const { process, startMs } = await startAnother();
      await process[Symbol.asyncDispose]();
      return { ms: startMs };
    };
  };

export const rows: Row[] = [
  {
    id: "actions",
    work: "call among 1,000 actions",
    targets: [{ subject: MANY, against: FEW, metric: "cpuMicros", atMost: 1.1 }],
    contenders: { [FEW]: calling(10), [MANY]: calling(1000) },
    warmUpCount: WARM_UP_CALLS,
  },
  {
    id: "actions-start",
    work: "start with 1,000 actions",
    targets: [{ subject: MANY, against: FEW, metric: "ms", atMost: 100 }],
    contenders: { [FEW]: starting(10), [MANY]: starting(1000) },
    warmUpCount: 0,
    inTurn: true,
  },
];
