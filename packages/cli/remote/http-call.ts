import { readEvents } from "../../client/commands.ts";
import { TypedError } from "../../core/index.ts";
import type { Output } from "../output.ts";
import { UsageError } from "../usage.ts";
import { parseAnswer, ServerError } from "./errors.ts";
import type { PrintLine } from "./follow.ts";
import { type HttpRequest, type RemoteServer, unavailable } from "./server.ts";

/**
 * Makes the request, and prints its result or its file. With `printEvent`, the response is a stream of events.
 *
 * A terminal is shown only text, never a binary file.
 */
export async function callOverHttp(
  server: RemoteServer,
  request: HttpRequest,
  output: Output,
  printEvent?: PrintLine,
): Promise<void> {
  const response = await server.fetch(request, { mayLeave: true });
  try {
    await print(response, output, printEvent);
  } catch (error) {
    throw error instanceof TypedError ? error : server.unreachable(error);
  }
}

async function print(response: Response, output: Output, printEvent: PrintLine | undefined): Promise<void> {
  const { headers, status } = response;
  if (!response.ok) {
    const body: unknown = await response.json().catch(() => undefined);
    throw new ServerError(body, status, headers.get("x-request-id") ?? undefined);
  }
  if (printEvent) return printEvents(response, printEvent);
  const type = headers.get("content-type") ?? "";
  const isFile = headers.get("x-nuncio-result") === "file";
  if (isFile || (type !== "" && !type.startsWith("application/json")))
    return printFile(response, type, output);
  if (type === "") {
    const hasBody = status !== 204 && status !== 205 && headers.get("content-length") !== "0";
    if (hasBody) return printFile(response, type, output);
  }
  const text = await response.text();
  return output.result(text === "" ? null : parseAnswer(text));
}

async function printEvents({ body }: Response, printEvent: PrintLine): Promise<void> {
  for await (const [name, data] of body ? readEvents(body) : []) {
    if (name === "done") return;
    if (name === "error") throw new ServerError(parseAnswer(data));
    await printEvent(parseAnswer(data));
  }
  throw unavailable("The connection was lost before the stream ended.");
}

async function printFile({ body }: Response, type: string, output: Output): Promise<void> {
  const { isTerminal } = output;
  if (isTerminal && !/^text\/|json|xml/.test(type)) {
    throw new UsageError(
      "The call succeeded, but its result is not text. To save it, add `> FILE` to the command.",
    );
  }
  const decoder = new TextDecoder();
  for await (const bytes of body ?? []) {
    await (isTerminal ? output.text(decoder.decode(bytes, { stream: true })) : output.bytes(bytes));
  }
}
