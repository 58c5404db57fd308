import type { BuiltInTransport } from "../actions/connection.ts";

const IS_NETWORK: Record<BuiltInTransport, boolean> = {
  http: true,
  websocket: true,
  mcp: true,
  cli: false,
  task: false,
  local: false,
};

export function isBuiltInTransport(type: string): type is BuiltInTransport {
  return Object.hasOwn(IS_NETWORK, type);
}

/** Whether a transport's callers come from the network. A plugin's do, unless it passes exactly `false`. */
export function isNetwork(type: string, network?: boolean): boolean {
  return isBuiltInTransport(type) ? IS_NETWORK[type] : network !== false;
}
