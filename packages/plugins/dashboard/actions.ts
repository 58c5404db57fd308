import { type Action, api, ErrorType, TypedError } from "../../app/public.ts";
import { listTenants } from "../../data/index.ts";
import type { ActionDetails, ActionSummary, Overview, RunEvent } from "./api-types.ts";
import type { EndpointContext } from "./endpoint-context.ts";
import { eventStream, oneEvent } from "./events.ts";
import { findInbox } from "./mail.ts";
import { readParams } from "./params.ts";

export async function overview({ host, recorder, connection }: EndpointContext): Promise<Overview> {
  const { live } = host.stats();
  return {
    production: api.config.production,
    signedIn: connection?.session !== undefined,
    recordsCalls: recorder !== undefined,
    hasInbox: findInbox(host) !== undefined,
    actions: host.registry.list().map((each) => summarize(each, live)),
    tenants: await listTenants(),
  };
}

export async function action(context: EndpointContext): Promise<ActionDetails> {
  const definition = requireAction(context);
  const { inputs, isStream } = await context.host.registry.describe(definition.name);
  return { ...summarize(definition, context.host.stats().live), inputs, isStream };
}

/**
 * The call is logged with `via: "local"`. The page shows a stream's last 500 chunks, and only the status and content
 * type of a `Response`.
 */
export async function run(context: EndpointContext): Promise<Response> {
  const { name, isStream } = await action(context);
  const params = await readParams(context.request);
  const call = async (signal: AbortSignal, send?: (event: RunEvent) => Promise<void>): Promise<RunEvent> => {
    const onChunk = (value: unknown): Promise<void> | undefined => send?.({ is: "chunk", value });
    const outcome = await context.host.dispatch(name, params, {
      type: "local",
      redact: true,
      signal,
      onChunk,
    });
    if (outcome.error) return { is: "error", error: outcome.error };
    const value = outcome.response instanceof Blob ? new Response(outcome.response) : outcome.response;
    if (!(value instanceof Response)) return { is: "result", value };
    // No schema says where the secrets of this body are, so it is not shown.
    value.body?.cancel().catch(() => {});
    return { is: "response", status: value.status, contentType: value.headers.get("content-type") };
  };
  // Any other action ends before its answer begins, so that it can still set the session's cookie.
  return isStream ? eventStream(context.request.signal, call) : oneEvent(await call(context.request.signal));
}

export async function enqueue(context: EndpointContext): Promise<{ id: string }> {
  const { data: as, scopes } = context.connection?.session ?? {};
  if (scopes?.length) {
    const message =
      "A key or token with scopes cannot enqueue here, since the job would have all the rights of its user. " +
      "Use Run, or sign in without scopes.";
    throw new TypedError({ type: ErrorType.FORBIDDEN, message });
  }
  return api.actions.enqueue(requireAction(context).name, await readParams(context.request), { as });
}

function requireAction({ host, params: { name = "" } }: EndpointContext): Action {
  const definition = host.registry.get(name);
  if (definition) return definition;
  const message = `There is no action named "${name.slice(0, 100)}".`;
  throw new TypedError({ type: ErrorType.NOT_FOUND, message });
}

function summarize({ name, description, web }: Action, live: object): ActionSummary {
  const route = web && `${web.method} ${web.prefix ?? "/api"}${web.route}`;
  return { name, description, route, isLive: Object.hasOwn(live, name) };
}
