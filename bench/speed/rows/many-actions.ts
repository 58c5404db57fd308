import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { checkAnswer, checkRefusals, INVALID } from "../http/check.ts";
import { postJson } from "../http/message.ts";
import { speedPath } from "../http/servers.ts";
import { loaded } from "../http/wrk.ts";
import type { Contender, Row } from "../row.ts";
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
  for (const folder of ["actions", "node_modules"]) mkdirSync(join(root, folder), { recursive: true });
  symlinkSync(speedPath("../.."), join(root, "node_modules/nuncio"));
  symlinkSync(speedPath("../../node_modules/zod"), join(root, "node_modules/zod"));
  const imports =
    'import { type Action, type ActionParams, HTTP_METHOD } from "nuncio";\nimport { z } from "zod";';
  for (let first = 0; first < count; first += IN_A_FILE) {
    const actions = Array.from({ length: IN_A_FILE }, (_, at) => action(first + at));
    writeFileSync(join(root, `actions/notes${first}.ts`), [imports, ...actions].join("\n"));
  }
}

async function withActions(stage: Stage, name: string, count: number): Promise<Contender> {
  const root = join(stage.scratch, String(count));
  writeApp(root, count);
  const options = { env: { DATABASE_URL: await stage.database() } };
  const server = await stage.nuncio(root, options);
  const path = `/api/notes${count - 1}/lobby`;
  const ask = postJson(path, { text: "Hello" });
  await checkAnswer(name, server, ask, { note: { room: "lobby", text: "Hello" } });
  await checkRefusals(name, server, [postJson(path, { text: "" })], INVALID);
  const load = loaded(stage, name, server, { asks: [ask] });
  return {
    ...load,
    async sample(seconds) {
      const second = await stage.nuncio(root, options);
      await second.process[Symbol.asyncDispose]();
      return { ...(await load.sample(seconds)), ms: second.startMs };
    },
  };
}

export const rows: Row[] = [
  {
    id: "actions",
    work: "1,000 actions",
    targets: [
      {
        work: "a call among 1,000 actions",
        subject: MANY,
        against: [FEW],
        metric: "cpuMicros",
        withTimeout: 1.1,
      },
      { work: "start with 1,000 actions", subject: MANY, against: [FEW], metric: "ms", withTimeout: 100 },
    ],
    prepare: async (stage) => [await withActions(stage, FEW, 10), await withActions(stage, MANY, 1000)],
  },
];
