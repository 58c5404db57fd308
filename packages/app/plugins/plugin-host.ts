import {
  activeScope,
  assumedSession,
  type Caller,
  callerDisconnected,
  checkParsedJson,
  errorBody,
  failingAction,
  type InputSource,
  inMilliseconds,
  isNetwork,
  type Pipeline,
  type PreparedAction,
  prepareAction,
  type Registry,
  TextTree,
} from "../../core/index.ts";
import type { PubSub } from "../../stores/state/index.ts";
import { redactedJson } from "../../transports/jobs/index.ts";
import { addressOf } from "../../transports/web/index.ts";
import type { Settings } from "../config/config.ts";
import { withDeprecatedNames } from "./deprecated-names.ts";
import { describeAction } from "./describe-action.ts";
import type { DispatchOptions } from "./dispatch-options.ts";
import type { PluginHost } from "./plugin.ts";

export function pluginHost(
  registry: Registry,
  pipeline: Pipeline,
  config: Settings,
  pubsub: () => PubSub,
  app: Pick<PluginHost, "root" | "env" | "url" | "cipher" | "stats" | "gather" | "channels">,
): PluginHost {
  const nothing = { name: "(identify)", run: () => undefined };
  const bare = prepareAction(nothing, "nuncio", { ...registry.options, networkMiddleware: [] });
  const identifying = { ...bare, isQuiet: true };
  return withDeprecatedNames({
    ...app,
    async identify({ type, network, headers, ip }) {
      const call = pipeline.open(identifying, { type, network, headers, ip }, {});
      const { error } = await pipeline.dispatch(call, () => undefined);
      return error ? { error: errorBody(error, call.requestId) } : { session: call.caller.session };
    },
    config,
    clientIp: addressOf,
    nodes: {
      publish: async (subject, text) => pubsub().publishToNodes(subject, text),
      subscribe: async (subject, onMessage) => pubsub().subscribeToNodes(subject, onMessage),
    },
    registry: {
      list: () => registry.list().map((action) => inMilliseconds(action.definition)),
      get(name) {
        const action = registry.get(name);
        return action && inMilliseconds(action.definition);
      },
      async describe(name) {
        const action = registry.get(name);
        if (!action) throw registry.notFound(name, "local");
        return describeAction(action);
      },
    },
    async dispatch(name, params, options) {
      const { text, type, network, headers, request, as, ip, signal, onChunk, redact, encode } = options;
      const parent = type === "local" ? activeScope()?.call : undefined;
      const caller: Caller =
        parent && !as ? parent.caller : { type, network, headers, request, ip, session: assumedSession(as) };
      const input: InputSource = () => {
        checkParsedJson(params, "The input", registry.options.maxDepth);
        const tree = new TextTree();
        for (const [key, value] of text ?? []) tree.add(key, value, registry.options.maxDepth);
        return { json: { ...params }, text: tree };
      };
      const call = pipeline.open(findAction(registry, name, options), caller, input, parent);
      const redacted = (value: unknown): unknown =>
        redact && value !== undefined && !(value instanceof Response || value instanceof Blob)
          ? JSON.parse(redactedJson(call, value))
          : value;
      const cancel = (): void => call.abort(callerDisconnected());
      call.onChunk = onChunk && ((chunk) => onChunk(redacted(chunk)));
      if (signal?.aborted) cancel();
      signal?.addEventListener("abort", cancel);
      // With no `encode`, `Value` is unknown.
      const outcome = await pipeline.dispatch(call, (result) =>
        encode ? encode(redacted(result)) : (redacted(result) as never),
      );
      signal?.removeEventListener("abort", cancel);
      if (outcome.error) return { error: errorBody(outcome.error, call.requestId) };
      const signedIn = caller.hasSignedIn && caller.session?.data;
      return { response: outcome.value, ...(signedIn && { signedIn }) };
    },
  });
}

/** Ignoring `network: true` beside `type: "cli"` would expose private actions, so such a conflict fails the call. */
function findAction(registry: Registry, name: string, { type, network }: DispatchOptions): PreparedAction {
  if (network === undefined || network === isNetwork(type, network))
    return registry.find(name, type, network);
  const problem = `A plugin passed network: ${JSON.stringify(network)} with the type "${type}".`;
  return failingAction(new Error(`${problem} Use a name of its own for the transport, and true or false.`));
}
