import { ErrorType, TypedError } from "../../../app/public.ts";
import type { SignRequest } from "../optional-dependencies.ts";
import type { Bucket } from "./location.ts";

export interface S3Request {
  method: string;
  /** Without the prefix. With none, the request is for the bucket. */
  key?: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  body?: Uint8Array<ArrayBuffer> | string;
  /** Whether a 404 is an answer, and not an error. */
  mayBeMissing?: boolean;
}

const RETRY_DELAYS_MS = [100, 500];
const MAX_PRESIGNED_SECONDS = 7 * 24 * 3600;

/**
 * Signs, sends and retries requests. Bun's own client cannot sign an upload's size, copy an object, or list the
 * multipart uploads that a crash has left.
 */
export class S3Client {
  readonly #bucket: Bucket;
  readonly #signRequest: SignRequest;

  constructor(bucket: Bucket, signRequest: SignRequest) {
    this.#bucket = bucket;
    this.#signRequest = signRequest;
  }

  async presign(request: S3Request, seconds: number): Promise<string> {
    const query = { ...request.query, "X-Amz-Expires": String(Math.min(seconds, MAX_PRESIGNED_SECONDS)) };
    const { url } = await this.#sign({ ...request, query }, true);
    return withEncodedSpaces(url);
  }

  async send(request: S3Request): Promise<Response> {
    const { method, body = null, mayBeMissing } = request;
    for (let attempt = 0; ; attempt++) {
      const { url, headers } = await this.#sign(request, false);
      const response = await fetch(withEncodedSpaces(url), {
        method,
        headers,
        body,
        redirect: "manual",
      }).catch((error: NodeJS.ErrnoException) => error.code ?? error.name);
      if (typeof response === "object" && (response.ok || (mayBeMissing && response.status === 404)))
        return response;
      const isTemporary = typeof response !== "object" || response.status >= 500 || response.status === 429;
      const reason =
        typeof response === "object" ? `${response.status} ${errorCode(await response.text())}` : response;
      const delay = RETRY_DELAYS_MS[attempt];
      if (!isTemporary || delay === undefined) throw this.#failure(request, reason, isTemporary);
      await Bun.sleep(delay);
    }
  }

  /** Returns the answer's text. A copy or a multipart upload can fail after its status 200 was sent. */
  async text(request: S3Request): Promise<string> {
    const text = await (await this.send(request)).text();
    if (!request.mayBeMissing && text.includes("<Error>"))
      throw this.#failure(request, errorCode(text), true);
    return text;
  }

  #sign({ method, key, query, headers = {} }: S3Request, signQuery: boolean): ReturnType<SignRequest> {
    const { url: base, prefix, ...credentials } = this.#bucket;
    const url = `${base}${key === undefined ? "" : prefix + key}?${new URLSearchParams(query)}`;
    return this.#signRequest({ ...credentials, method, url, headers, signQuery });
  }

  #failure({ method, key = "" }: S3Request, reason: string, isTemporary: boolean): Error {
    const cause = new Error(
      `S3 failed ${method} /${key}: ${reason}. Check FILES_URL and the bucket's permissions.`,
    );
    if (!isTemporary) return cause;
    const message = "The file storage is unavailable. Try again shortly.";
    return new TypedError({ type: ErrorType.UNAVAILABLE, message, cause });
  }
}

/** The text of each element of this name. The keys and ids that are read here hold nothing that XML escapes. */
export function elements(xml: string, name: string): string[] {
  return [...xml.matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, "g"))].map(([, text = ""]) => text);
}

/** Only the code is used, since the rest of an error may quote the access key. */
function errorCode(xml: string): string {
  return elements(xml, "Code")[0] ?? "(no code)";
}

/** The signature has a space as %20, and not every service reads "+" as one. */
function withEncodedSpaces(url: URL): string {
  return `${url.origin}${url.pathname}${url.search.replaceAll("+", "%20")}`;
}
