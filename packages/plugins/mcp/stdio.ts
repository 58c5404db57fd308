import { Writable } from "node:stream";
import { api, type Plugin } from "../../app/public.ts";
import type { McpService } from "./service.ts";

type CommandContext = Parameters<NonNullable<Plugin["commands"]>[number]["run"]>[1];

/** Serves one client until it closes standard input, or the command is stopped. Either cancels its calls. */
export async function serveStdio(service: McpService, { write, signal, as }: CommandContext): Promise<void> {
  const { sdk } = service;
  const { logger } = api;
  const output = new Writable({
    decodeStrings: false,
    write: (text, _encoding, done) => void write(text).then(() => done(), done),
  });
  const transport = new sdk.StdioServerTransport(process.stdin, output);
  const connection = sdk.serveStdio(() => service.serverFor({ as }), {
    transport,
    // The error itself may quote the message, and so a secret.
    onerror: ({ name }) => logger.warn({ error: name }, "An MCP message could not be handled"),
  });
  const closed = Promise.withResolvers<void>();
  const { onclose } = transport;
  transport.onclose = () => {
    onclose?.();
    closed.resolve();
  };
  if (signal.aborted) closed.resolve();
  signal.addEventListener("abort", () => closed.resolve());
  await closed.promise;
  await connection.close();
  await new Promise((resolve) => output.end(resolve));
}
