import { once } from "node:events";
import { isAbsolute, join, sep } from "node:path";
import { banner } from "../../banner.ts";
import type { Invocation } from "../../invocation.ts";
import { renewTypes } from "../types/update-types.ts";
import type { Order, Report } from "./messages.ts";

/** How long calls in flight may hold up a reload. */
const GRACE_MS = 50;
const NUNCIO = join(import.meta.dirname, "../../..") + sep;

/** The child's side of `nuncio dev`: one life of the app. */
export async function serve(invocation: Invocation): Promise<void> {
  const ask = async (report: Report): Promise<Order> => {
    process.send?.(report);
    return (await invocation.unlessCutShort(once(process, "message")))[0];
  };
  await Promise.all([
    import("../../../app/index.ts"),
    import("drizzle-orm/pg-core"),
    import("bullmq"),
    import("pg"),
  ]);
  const order = await ask({ is: "warm" });

  const app = await invocation.load();
  await renewTypes(app);
  const { db, limits, production, web } = app.settings;
  limits.shutdown = GRACE_MS;
  if (web.port === 0 && order.is === "load") web.port = order.port ?? 0;
  await ask({ is: "loaded", needsEmbedded: db.url ? db.url === "embedded" : !production });

  const { url = "" } = await invocation.unlessCutShort(app.start({ web: true, workers: true }));
  const port = Number(new URL(url).port);
  process.send?.({
    is: "serving",
    port,
    banner: await banner(app, url),
    imports: imports(),
  } satisfies Report);
  // Here the app has been reloaded and is known to work: whatever is derived from it is renewed at this point.
  await invocation.cutShort;
}

function imports(): string[] {
  return Object.keys(require.cache).filter(
    (path) => isAbsolute(path) && !path.startsWith(NUNCIO) && !path.includes(`${sep}node_modules${sep}`),
  );
}
