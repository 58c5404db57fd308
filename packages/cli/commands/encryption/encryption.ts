import { rotateEncryption } from "../../../stores/encryption/index.ts";
import type { Invocation } from "../../invocation.ts";

const PROGRESS_EVERY_MS = 1000;

export async function rotate(invocation: Invocation, batch: number): Promise<void> {
  const app = await invocation.open("openStores");
  let due = performance.now() + PROGRESS_EVERY_MS;
  const rotation = await app.inScope(() =>
    rotateEncryption(batch, ({ column, tenant }, rotated) => {
      if (performance.now() < due) return;
      due = performance.now() + PROGRESS_EVERY_MS;
      console.error(`${column}${tenant ? ` of ${tenant}` : ""}: ${rotated} rotated`);
    }),
  );
  if (!rotation.complete) {
    invocation.exitCode = 1;
    console.error(
      "Some values are not under the first key yet. Keep the old keys, fix what failed, and run it again.",
    );
  }
  await invocation.output.result(rotation);
}
