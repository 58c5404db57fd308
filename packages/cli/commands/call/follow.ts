import { inspectDatabase } from "../../../app/index.ts";
import { assumedSession, type PreparedAction, type RawInput } from "../../../core/index.ts";
import type { Invocation } from "../../invocation.ts";

interface Request {
  action: PreparedAction;
  input: RawInput;
  as: Record<string, unknown> | undefined;
}

/**
 * Prints each result of a live action. It never resolves: a subscription ends only by an error or an abort.
 *
 * Ctrl-C or a closed pipe ends `--live` with exit code 0. An error ends it like any other call.
 */
export async function follow(invocation: Invocation, { action, input, as }: Request): Promise<void> {
  // As at a server's start: with either mistake, no change would ever be heard.
  await (await invocation.load()).refusePooler();
  const { infrastructure, settings } = await invocation.open("open");
  await inspectDatabase(infrastructure.database, settings, 1);
  const { promise: ended, reject } = Promise.withResolvers<never>();
  let writing: Promise<void> | undefined;
  await invocation.inTenant(() => {
    const subscription = infrastructure.live.subscribe(action, input, {
      caller: () => ({ type: "cli", session: assumedSession(as) }),
      send(json) {
        writing = invocation.output.text(`${json}\n`).then(() => {
          writing = undefined;
        }, reject);
      },
      waitForRoom: () => writing,
      ended(error, requestId) {
        invocation.requestId = requestId;
        void Promise.resolve(writing).then(() => reject(error));
      },
    });
    invocation.onStop = async () => subscription.abort(invocation.interruption);
    return ended;
  });
}
