import type { PluginHost } from "./plugin.ts";

type CurrentHost = Omit<PluginHost, "ipOf" | "nodes"> & { nodes: Omit<PluginHost["nodes"], "tell" | "hear"> };

/** Adds the names that plugins written for 0.1 use. */
export function withDeprecatedNames(host: CurrentHost): PluginHost {
  const { clientIp, nodes } = host;
  return { ...host, ipOf: clientIp, nodes: { ...nodes, tell: nodes.publish, hear: nodes.subscribe } };
}
