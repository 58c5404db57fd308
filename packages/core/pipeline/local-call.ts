import { assumedSession, type Caller } from "../access/caller.ts";
import type { PreparedAction } from "../registry/prepared-action.ts";
import type { Pipeline } from "./pipeline.ts";
import { noteSecretHandled, scopeOfApp } from "./scope.ts";
import type { Services } from "./services.ts";

/** Calls an action from the app's own code, in the current transaction. A stream returns all its chunks. */
export async function callLocally(
  app: { pipeline: Pipeline; services: Services },
  action: PreparedAction,
  params: object,
  as: object | undefined,
): Promise<unknown> {
  const parent = scopeOfApp(app.services).call;
  const caller: Caller =
    parent && !as ? parent.caller : { type: "local", session: assumedSession(as), ip: parent?.ip };
  const call = app.pipeline.open(action, caller, { json: { ...params } }, parent);
  if (action.inputs.hasSecrets || action.outputs?.redact) noteSecretHandled();
  const chunks: unknown[] = [];
  call.collectsChunks = true;
  call.onChunk = (chunk) => void chunks.push(chunk);
  const outcome = await app.pipeline.dispatch(call, (result) => (action.isStream ? chunks : result));
  if (call.isSuspended) return new Promise(() => {});
  if (outcome.error) throw outcome.error;
  const tokens = action.outputs?.tokensIn(action.isStream ? chunks : [outcome.value]) ?? [];
  if (tokens.length > 0) parent?.addSecrets(tokens);
  return outcome.value;
}
