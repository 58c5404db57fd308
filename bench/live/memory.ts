import { inBatches, signedInClients } from "./client.ts";
import { type Row, rounded } from "./row.ts";

const SUBSCRIBERS = 20;
const STEP = 1000;
const COMMITS = `do $$ begin for i in 1..${STEP} loop update counters set n = n + 1; commit; end loop; end $$`;

/** Subscribers come and go meanwhile, so that what an ended subscription leaves behind also shows. */
export const memory: Row = async ({ url, connect, process: server }) => {
  const sql = connect();
  const [observer, ...clients] = await signedInClients(url, SUBSCRIBERS + 1);
  if (!observer) throw new Error("No client has connected.");
  await Promise.all(["counter", "shared"].map((action) => observer.follow(action)));
  const after = async (changes: number): Promise<{ heap: number; resident: number }> => {
    for (let made = 0; made < changes; made += STEP) {
      const cancels = await inBatches(clients, (client) =>
        Promise.all([client.follow("counter"), client.follow("shared")]),
      );
      await sql.unsafe(COMMITS);
      await Promise.all(cancels.flat().map((cancel) => cancel()));
    }
    return { heap: await observer.call("heap"), resident: server.megabytes() };
  };
  const early = await after(20_000);
  const late = await after(100_000);
  return (["heap", "resident"] as const).map((kind) => ({
    what: `${kind} memory after 100,000 more changes`,
    measured: `${rounded(late[kind])} MB`,
    baseline: `${rounded(early[kind])} MB after 20,000`,
    ...{ ratio: late[kind] / early[kind], atMost: 1.1 },
  }));
};
