import type {
  api,
  CallEvent,
  Connection,
  Duration,
  EnqueueOptions,
  ErrorBody,
  Logger,
  Plugin,
  PluginCommand,
  PluginHost,
  RawRoute,
} from "nuncio";
import type { ClientTransport, Serialized, Via, Wire } from "nuncio/client";
import { expectTypeOf } from "vitest";

declare const host: PluginHost;

// A plugin's transport needs no declaration to dispatch.
host.dispatch("greet", {}, { type: "grpc" });
host.dispatch("greet", {}, { type: "repl", network: false });
host.identify({ type: "grpc", headers: new Headers() });

// Until a plugin declares its transport, the type is the closed list that 0.1 programs were written for.
const LABELS: Record<Connection["type"], string> = {
  http: "HTTP",
  websocket: "a socket",
  cli: "a command",
  task: "a job",
  mcp: "an agent",
  local: "code",
};

export function labelOf({ type }: Connection): string {
  switch (type) {
    case "http":
    case "websocket":
    case "mcp":
    case "cli":
    case "task":
    case "local":
      return LABELS[type];
    default:
      return type satisfies never;
  }
}

// The exported types are the ones that the API uses.
expectTypeOf<Parameters<NonNullable<Plugin["onCall"]>>[0]>().toEqualTypeOf<CallEvent>();
expectTypeOf<NonNullable<Plugin["routes"]>[number]>().toEqualTypeOf<RawRoute>();
expectTypeOf<NonNullable<Plugin["commands"]>[number]>().toEqualTypeOf<PluginCommand>();
expectTypeOf<Connection["log"]>().toEqualTypeOf<Logger>();
expectTypeOf((await host.identify({ type: "grpc" })).error).toEqualTypeOf<ErrorBody | undefined>();
expectTypeOf<Parameters<typeof api.actions.enqueue<string>>[2]>().toEqualTypeOf<
  EnqueueOptions<Duration> | undefined
>();
expectTypeOf<PluginHost["config"]>().toEqualTypeOf<typeof api.config>();

// Deprecated names.
expectTypeOf<Via>().toEqualTypeOf<ClientTransport>();
expectTypeOf<Wire<{ at: Date }>>().toEqualTypeOf<{ at: string }>();
expectTypeOf<Wire<Set<bigint>>>().toEqualTypeOf<Serialized<Set<bigint>>>();
expectTypeOf(host.ipOf).toEqualTypeOf(host.clientIp);
expectTypeOf(host.nodes.tell).toEqualTypeOf(host.nodes.publish);
expectTypeOf(host.nodes.hear).toEqualTypeOf(host.nodes.subscribe);
