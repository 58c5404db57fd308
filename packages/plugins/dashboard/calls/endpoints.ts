import { ErrorType, TypedError } from "../../../app/public.ts";
import { type CallRow, LOOP_THRESHOLD, type RecordedCall } from "../api-types.ts";
import type { EndpointContext } from "../endpoint-context.ts";

export async function calls({ recorder }: EndpointContext): Promise<CallRow[]> {
  return (recorder?.store.list() ?? []).map(
    ({ id, action, via, parent, startedAt, durationMs, outcome, severity, totals, statements }) => ({
      ...{ id, action, via, parent, startedAt, durationMs, outcome, severity, totals },
      hasLoop: statements.some(({ count }) => count >= LOOP_THRESHOLD),
    }),
  );
}

export async function call({ recorder, params: { id = "" } }: EndpointContext): Promise<RecordedCall> {
  const found = recorder?.store.get(id);
  if (found) return found;
  const message = "There is no such call. A call is listed once it ends, and only the newest are kept.";
  throw new TypedError({ type: ErrorType.NOT_FOUND, message });
}
