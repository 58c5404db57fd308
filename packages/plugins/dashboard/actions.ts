import { type Action, api, ErrorType, TypedError } from "../../app/public.ts";
import { listTenants } from "../../data/index.ts";
import { eventStream, oneEvent } from "./events.ts";
import { readParams } from "./params.ts";
import type { Visit } from "./visit.ts";
import type { ActionDetails, ActionSummary, Overview, RunEvent } from "./wire.ts";

export async function overview({ host, connection }: Visit): Promise<Overview> {
  return {
    production: api.config.production,
    signedIn: connection?.session !== undefined,
    actions: host.registry.list().map(summarize),
    tenants: await listTenants(),
  };
}

export async function action(visit: Visit): Promise<ActionDetails> {
  const definition = named(visit);
  const { inputs, isStream } = await visit.host.registry.describe(definition.name);
  return { ...summarize(definition), inputs, isStream };
}

export async function run(visit: Visit): Promise<Response> {
  const { name, isStream } = await action(visit);
  const params = await readParams(visit.request);
  const call = async (signal: AbortSignal, send?: (event: RunEvent) => Promise<void>): Promise<RunEvent> => {
    const onChunk = (value: unknown): Promise<void> | undefined => send?.({ is: "chunk", value });
    const outcome = await visit.host.dispatch(name, params, { type: "local", redact: true, signal, onChunk });
    if (outcome.error) return { is: "error", error: outcome.error };
    const value = outcome.response instanceof Blob ? new Response(outcome.response) : outcome.response;
    if (!(value instanceof Response)) return { is: "result", value };
    // No schema says where the secrets of this body are, so it is not shown.
    value.body?.cancel().catch(() => {});
    return { is: "response", status: value.status, contentType: value.headers.get("content-type") };
  };
  // Any other action ends before its answer begins, so that it can still set the session's cookie.
  return isStream ? eventStream(visit.request.signal, call) : oneEvent(await call(visit.request.signal));
}

export async function enqueue(visit: Visit): Promise<{ id: string }> {
  const as = visit.connection?.session?.data;
  return api.actions.enqueue(named(visit).name, await readParams(visit.request), { as });
}

function named({ host, params: { name = "" } }: Visit): Action {
  const definition = host.registry.get(name);
  if (definition) return definition;
  const message = `There is no action named "${name.slice(0, 100)}".`;
  throw new TypedError({ type: ErrorType.NOT_FOUND, message });
}

function summarize({ name, description, web }: Action): ActionSummary {
  return { name, description, route: web && `${web.method} ${web.prefix ?? "/api"}${web.route}` };
}
