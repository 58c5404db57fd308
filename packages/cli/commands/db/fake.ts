import { SetupError } from "../../../core/index.ts";
import { seedFake } from "../../../data/commands.ts";
import { currentTenant } from "../../../data/index.ts";
import type { Invocation } from "../../invocation.ts";

export async function fake(invocation: Invocation, count: number): Promise<void> {
  if ((await invocation.load()).settings.production) {
    throw new SetupError(
      "--fake does not run in production, where its rows would mix with real ones. Unset NODE_ENV to run it.",
    );
  }
  const app = await invocation.open("open");
  const { root, parts, infrastructure } = app;
  const added = await app.inScope(() =>
    invocation.inTenant(() =>
      seedFake(infrastructure.api.db.db, {
        root,
        schema: parts.schema,
        count,
        inTenant: Boolean(currentTenant()),
      }),
    ),
  );
  for (const [table, rows] of Object.entries(added)) {
    if (rows < count)
      console.error(`Warning: the constraints of ${table} let in only ${rows} of ${count} rows.`);
  }
  await invocation.output.result(added);
}
