import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import type { PinnedOptions } from "../pinned.ts";
import { BUN, type Server, type Stage } from "../stage.ts";

export const speedPath = (path: string): string => join(import.meta.dirname, "..", path);

type Start = (stage: Stage, options?: PinnedOptions) => Promise<Server>;

const onBun =
  (file: string): Start =>
  (stage, options) =>
    stage.serve([BUN, speedPath(file)], options);

/** Not every Node reads TypeScript, so it gets the same file with the types taken out. */
const onNode =
  (file: string): Start =>
  async (stage, options) => {
    const modules = join(stage.scratch, "node_modules");
    if (!existsSync(modules)) symlinkSync(speedPath("../node_modules"), modules);
    const { outputs } = await Bun.build({
      entrypoints: [speedPath(file)],
      target: "node",
      packages: "external",
      outdir: stage.scratch,
      naming: "[name].mjs",
    });
    return stage.serve(["node", ...outputs.map(({ path }) => path)], options);
  };

/** Each serves `GET /api/status` and `POST /api/rooms/:room/messages`, and logs if LOG_LEVEL is info. */
export const SERVERS = {
  Nuncio: (stage, options?) => stage.nuncio(speedPath("apps/http"), options),
  "bare Bun.serve": onBun("peers/bare.ts"),
  Elysia: onBun("peers/elysia.ts"),
  Hono: onBun("peers/hono.ts"),
  "Fastify on Bun": onBun("peers/fastify.ts"),
  "Fastify on Node": onNode("peers/fastify.ts"),
} satisfies Record<string, Start>;

export type ServerName = keyof typeof SERVERS;

export const FRAMEWORKS: ServerName[] = ["Elysia", "Hono", "Fastify on Bun", "Fastify on Node"];
