import { RequiredScopes } from "../access/credential-scopes.ts";
import { checkTenantOrder } from "../access/tenant.ts";
import type { Action, ActionMiddleware, WebOptions } from "../actions/action.ts";
import type { Defaults } from "../defaults.ts";
import { didYouMean } from "../errors/did-you-mean.ts";
import { Inputs } from "../input/inputs.ts";
import { planLive } from "../live/plan-live.ts";
import { Outputs } from "../output/outputs.ts";
import type { LivePlan, Plans } from "../pipeline/call.ts";
import { composeSteps } from "../pipeline/steps.ts";
import { alternatives } from "../schema/kinds.ts";
import { shapeOf } from "../schema/shape.ts";
import { inMilliseconds } from "../time/in-milliseconds.ts";
import type { ActionDetails, CheckedAction } from "./action-details.ts";
import { parseRoute } from "./route.ts";

export interface PrepareOptions {
  /** Runs before each action's own, for network callers. */
  networkMiddleware: readonly ActionMiddleware<never>[];
  maxDepth: number;
  defaults: Defaults;
}

/** An action with all the work done that does not depend on the call. */
export interface PreparedAction extends ActionDetails {
  readonly plans: Plans;
  readonly live?: LivePlan | undefined;
  /** Set on a placeholder for an action that cannot be called. */
  readonly refusal?: Error;
}

const NETWORK_TIMEOUT_MS = 60_000;
const JOB_TIMEOUT_MS = 15 * 60_000;
const NO_TIMEOUT = Number.POSITIVE_INFINITY;

/** Checks that a built-in middleware runs at load on each action that uses it. They throw on a mistake. */
export const loadChecks = new WeakMap<
  ActionMiddleware<never>,
  (action: PreparedAction, defaults: Defaults) => void
>();

/** How a message at load names an action. */
export function actionLabel({ name, source }: { name: string; source: string }): string {
  return `Action "${name}" (${source})`;
}

export function prepareAction(checked: Action, source: string, options: PrepareOptions): PreparedAction {
  const definition = checked as CheckedAction; // `checkAction` has refused any other schema.
  const { name, web, middleware = [] } = definition;
  const parts = {
    definition,
    inputs: new Inputs(definition.inputs, options.maxDepth),
    outputs:
      definition.outputs && new Outputs(definition.outputs, options.defaults, actionLabel({ name, source })),
    isStream: Reflect.get(definition.run, Symbol.toStringTag) === "AsyncGeneratorFunction",
  };
  const own = composeSteps(parts, middleware);
  const timed = inMilliseconds(checked);
  const timeout = (usual: number): number => timed.timeout ?? (parts.isStream ? NO_TIMEOUT : usual);
  const chain = [...options.networkMiddleware, ...middleware];
  const network = {
    steps: composeSteps(parts, chain),
    timeout: timeout(NETWORK_TIMEOUT_MS),
  };
  const direct = { steps: own, timeout: timeout(NO_TIMEOUT) };
  const task = { steps: own, timeout: timeout(JOB_TIMEOUT_MS) };
  const action: PreparedAction = {
    ...parts,
    name,
    source,
    task: timed.task,
    route: web && parseRoute(web.method, web.route, web.prefix ?? "/api"),
    allowsWebSocket: definition.websocket ?? (web !== undefined && !web.rawBody),
    requiredScopes: options.defaults.rules.scopesLimitAccess ? new RequiredScopes(chain) : undefined,
    plans: { http: network, websocket: network, mcp: network, cli: direct, local: direct, task },
    live: planLive(parts, chain, options.defaults, actionLabel({ name, source })),
  };
  if (web) checkInputLocations(action, web);
  if (web?.events) checkEventFields(action, web.events);
  checkTenantOrder(chain);
  for (const each of middleware) loadChecks.get(each)?.(action, options.defaults);
  return action;
}

function checkInputLocations(action: PreparedAction, web: WebOptions): void {
  const inPath = action.route?.segments.flatMap((segment) => (segment.is === "text" ? [] : segment.name));
  const places = {
    "Its route": inPath ?? [],
    "web.headers": Object.keys(web.headers ?? {}),
    "web.query": web.query ?? [],
    "web.body": web.body === undefined ? [] : [web.body],
  };
  const placed = new Map<string, string>();
  for (const [place, inputs] of Object.entries(places)) {
    for (const input of inputs) {
      requireInput(action, input, place);
      const other = placed.get(input);
      if (other) throw new Error(`${other} and ${place} both name "${input}". An input has one place.`);
      placed.set(input, place);
    }
  }
  if (web.body !== undefined && web.method === "GET") {
    throw new Error("It sets web.body, but a GET has no body. Use another method.");
  }
  for (const input of Object.keys(web.separators ?? {})) {
    requireInput(action, input, "web.separators");
    if (action.inputs.fields.get(input)?.kind.is !== "list" || input === web.body) {
      throw new Error(`web.separators names "${input}", which must be a list and not the whole body.`);
    }
  }
}

function checkEventFields(
  { isStream, outputs }: PreparedAction,
  events: NonNullable<WebOptions["events"]>,
): void {
  if (!isStream) throw new Error("It sets web.events, but does not stream. Declare `async *run`.");
  const kinds = outputs ? alternatives([shapeOf(outputs.schema, "out")]).map(({ kind }) => kind) : [];
  // Only closed objects tell which fields a chunk can have.
  const closed = kinds.filter((kind) => kind.is === "object").filter(({ rest }) => !rest);
  if (closed.length === 0 || closed.length < kinds.length) return;
  const fields = closed.flatMap((kind) => [...kind.fields.keys()]);
  for (const field of [events.name, events.id]) {
    if (field === undefined || fields.includes(field)) continue;
    throw new Error(`web.events names "${field}", which is not in its outputs.${didYouMean(field, fields)}`);
  }
}

export function requireInput({ inputs }: PreparedAction, name: string, user: string): void {
  if (inputs.fields.has(name)) return;
  throw new Error(
    `${user} names "${name}", which is not one of its inputs.${didYouMean(name, inputs.fields.keys())}`,
  );
}

const NO_INPUTS = new Inputs(undefined, 1);

/** A placeholder for an action that cannot be called, so that the refusal is logged like any call. */
export function failingAction(error: Error): PreparedAction {
  const plan = { steps: () => Promise.reject(error), timeout: NO_TIMEOUT };
  const name = "(unknown)";
  return {
    name,
    definition: { name, run: plan.steps },
    source: "nuncio",
    inputs: NO_INPUTS,
    outputs: undefined,
    isStream: false,
    route: undefined,
    allowsWebSocket: false,
    refusal: error,
    plans: { http: plan, websocket: plan, mcp: plan, cli: plan, local: plan, task: plan },
  };
}
