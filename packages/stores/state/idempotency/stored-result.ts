import { type Call, canBeJson, ErrorType, TypedError, toJson } from "../../../core/index.ts";

type HeaderList = [string, string][];

/** What a call answered, in a form that can be stored. */
export type StoredResult =
  | { is: "value"; json: string | undefined; added: HeaderList }
  | { is: "response"; status: number; headers: HeaderList; base64: string | undefined; added: HeaderList }
  | { is: "lost" };

const MAX_BYTES = 8 * 1024 * 1024;
export const RESULT_NOT_KEPT: StoredResult = { is: "lost" };

/** Takes its copy at once, so the result may be sent or changed meanwhile. Never rejects. */
export async function captureResult(result: unknown, call: Call): Promise<StoredResult> {
  const added = [...(call.responseHeaders ?? [])];
  if (result instanceof Response) return captureResponse(result, added).catch(() => RESULT_NOT_KEPT);
  if (!canBeJson(result)) return RESULT_NOT_KEPT;
  const json = result === undefined ? undefined : toJson(result);
  return Buffer.byteLength(json ?? "") > MAX_BYTES ? RESULT_NOT_KEPT : { is: "value", json, added };
}

async function captureResponse(response: Response, added: HeaderList): Promise<StoredResult> {
  const headers = [...response.headers];
  const head = { is: "response", status: response.status, headers, added } as const;
  if (response.headers.get("content-type")?.startsWith("text/event-stream")) return RESULT_NOT_KEPT;
  const reader = response.clone().body?.getReader();
  if (!reader) return { ...head, base64: undefined };
  const chunks: Uint8Array[] = [];
  for (let size = 0; size <= MAX_BYTES; ) {
    const { done, value } = await reader.read();
    if (done) return { ...head, base64: Buffer.concat(chunks).toString("base64") };
    const chunk = Buffer.from(value);
    chunks.push(chunk);
    size += chunk.length;
  }
  // This settles only when the caller's copy has ended too.
  reader.cancel().catch(() => {});
  return RESULT_NOT_KEPT;
}

export function replayResult(answer: StoredResult, call: Call): unknown {
  if (answer.is === "lost") {
    const message = "The call with this idempotency key succeeded, but its result could not be kept.";
    throw new TypedError({ type: ErrorType.CONFLICT, message });
  }
  // Middleware ahead of this one has run again, and what it has set is newer.
  const missing = answer.added.filter(([name]) => !call.responseHeaders?.has(name));
  for (const [name, value] of missing) call.responseHeaders?.append(name, value);
  if (answer.is === "value") return answer.json === undefined ? undefined : JSON.parse(answer.json);
  if (call.type !== "http") {
    const message = `"${call.action}" returns an HTTP response, so it can be called only over HTTP.`;
    throw new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message });
  }
  const { base64, status, headers } = answer;
  return new Response(base64 === undefined ? null : Buffer.from(base64, "base64"), { status, headers });
}
