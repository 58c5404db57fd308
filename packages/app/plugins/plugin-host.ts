import {
  activeScope,
  assumedSession,
  type Caller,
  callerDisconnected,
  checkParsed,
  errorBody,
  type InputSource,
  type Pipeline,
  prepareAction,
  type Registry,
  TextTree,
} from "../../core/index.ts";
import type { PubSub } from "../../stores/state/index.ts";
import { redactedJson } from "../../transports/jobs/index.ts";
import { addressOf } from "../../transports/web/index.ts";
import type { Settings } from "../config/config.ts";
import { describeAction } from "./describe-action.ts";
import type { PluginHost } from "./plugin.ts";

export function pluginHost(
  registry: Registry,
  pipeline: Pipeline,
  config: Settings,
  pubsub: () => PubSub,
): Omit<PluginHost, "stats" | "channels"> {
  const nothing = { name: "(identify)", run: () => undefined };
  const bare = prepareAction(nothing, "nuncio", { ...registry.options, networkMiddleware: [] });
  const identifying = { ...bare, isQuiet: true };
  return {
    async identify({ type, headers, ip }) {
      const call = pipeline.open(identifying, { type, headers, ip }, {});
      const { error } = await pipeline.dispatch(call, () => undefined);
      return error ? { error: errorBody(error, call.requestId) } : { session: call.caller.session };
    },
    config,
    ipOf: addressOf,
    nodes: {
      tell: async (subject, text) => pubsub().tell(subject, text),
      hear: async (subject, onNote) => pubsub().hear(subject, onNote),
    },
    registry: {
      list: () => registry.list().map((action) => action.definition),
      get: (name) => registry.get(name)?.definition,
      async describe(name) {
        const action = registry.get(name);
        if (!action) throw registry.notFound(name, "local");
        return describeAction(action);
      },
    },
    async dispatch(name, params, { text, type, headers, request, as, ip, signal, onChunk, redact, encode }) {
      const parent = type === "local" ? activeScope()?.call : undefined;
      const caller: Caller =
        parent && !as ? parent.caller : { type, headers, request, ip, session: assumedSession(as) };
      const input: InputSource = () => {
        checkParsed(params, "The input", registry.options.maxDepth);
        const tree = new TextTree();
        for (const [key, value] of text ?? []) tree.add(key, value, registry.options.maxDepth);
        return { json: { ...params }, text: tree };
      };
      const call = pipeline.open(registry.find(name, type), caller, input, parent);
      const shown = (value: unknown): unknown =>
        redact && value !== undefined && !(value instanceof Response || value instanceof Blob)
          ? JSON.parse(redactedJson(call, value))
          : value;
      const cancel = (): void => call.abort(callerDisconnected());
      call.onChunk = onChunk && ((chunk) => onChunk(shown(chunk)));
      if (signal?.aborted) cancel();
      signal?.addEventListener("abort", cancel);
      // With no `encode`, `Value` is unknown.
      const outcome = await pipeline.dispatch(call, (result) =>
        encode ? encode(shown(result)) : (shown(result) as never),
      );
      signal?.removeEventListener("abort", cancel);
      if (outcome.error) return { error: errorBody(outcome.error, call.requestId) };
      const signedIn = caller.hasSignedIn && caller.session?.data;
      return { response: outcome.value, ...(signedIn && { signedIn }) };
    },
  };
}
