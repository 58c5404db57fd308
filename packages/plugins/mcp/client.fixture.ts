import { Client, StreamableHTTPClientTransport, type Transport } from "@modelcontextprotocol/client";
import { onTestFinished } from "vitest";

export const LEGACY = "2025-11-25";
export const MODERN = "2026-07-28";

type HttpOptions = ConstructorParameters<typeof StreamableHTTPClientTransport>[1];

/** The official client, speaking one revision, until the test ends. */
export async function connectOver(transport: Transport, revision: string): Promise<Client> {
  const mode = revision === MODERN ? { pin: MODERN } : "legacy";
  const client = new Client({ name: "test", version: "1" }, { versionNegotiation: { mode } });
  await client.connect(transport);
  onTestFinished(() => client.close());
  return client;
}

export function connect(url: string, revision: string, options?: HttpOptions): Promise<Client> {
  return connectOver(new StreamableHTTPClientTransport(new URL("/mcp", url), options), revision);
}

/** A tool's result as data, or a throw of the error that it reports. */
export async function callTool(client: Client, name: string, params: object = {}): Promise<unknown> {
  const json = JSON.stringify(params, (_key, item) => (typeof item === "bigint" ? String(item) : item));
  const result = await client.callTool({ name, arguments: JSON.parse(json) }).catch((thrown) => {
    throw thrown.data?.error ?? thrown;
  });
  const [first] = result.content;
  if (result.isError) throw JSON.parse(first?.type === "text" ? first.text : "{}").error;
  const value = result.structuredContent;
  // The revisions of 2025 carry only objects, so anything else is wrapped.
  const isWrapped = client.getProtocolEra() === "legacy" && Object.keys(Object(value)).join() === "result";
  return isWrapped ? Object(value).result : value;
}
