import { once } from "node:events";
import { banner } from "../../banner.ts";
import type { Invocation } from "../../invocation.ts";
import { updateTypes } from "../types/update-types.ts";
import { loadedFiles, reachableFiles } from "./imports.ts";
import type { ChildMessage, SupervisorMessage } from "./messages.ts";

/** How long calls in flight may delay a reload. */
const GRACE_MS = 50;

/** The child process of `nuncio dev`. It runs the app until the next reload. */
export async function serve(invocation: Invocation): Promise<void> {
  try {
    await start(invocation);
  } catch (error) {
    if (error === invocation.interruption) throw error;
    const message: ChildMessage = { is: "failed", imports: reachableFiles(invocation.root) };
    await new Promise((sent) => process.send?.(message, undefined, undefined, sent));
    throw error;
  }
  await invocation.aborted;
}

async function start(invocation: Invocation): Promise<void> {
  const sendAndWait = async (message: ChildMessage): Promise<SupervisorMessage> => {
    process.send?.(message);
    return (await invocation.unlessAborted(once(process, "message")))[0];
  };
  await Promise.all([import("../../../app/index.ts"), import("drizzle-orm/pg-core"), import("bullmq")]);
  const instruction = await sendAndWait({ is: "warm" });

  const app = await invocation.load();
  await updateTypes(app);
  const { db, limits, production, web } = app.settings;
  limits.shutdown = GRACE_MS;
  if (web.port === 0 && instruction.is === "load") web.port = instruction.port ?? 0;
  await sendAndWait({
    is: "loaded",
    needsEmbedded: db.url ? db.url === "embedded" : !production,
    // The supervisor does not read the app's `.env`.
    embeddedBuild: app.env["EMBEDDED_POSTGRES"] ?? "",
  });

  const { url = "" } = await invocation.unlessAborted(app.start({ web: true, workers: true }));
  const port = Number(new URL(url).port);
  process.send?.({
    is: "serving",
    port,
    banner: await banner(app, url),
    imports: loadedFiles(),
  } satisfies ChildMessage);
  // Here the app has been reloaded and is known to work: update anything that is derived from it at this point.
}
