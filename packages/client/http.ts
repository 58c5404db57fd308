import { abortError, ClientError, networkError } from "./error.ts";
import { encodeRequest } from "./request.ts";
import type { Route } from "./routes.ts";
import { readEvents } from "./server-sent-events.ts";
import type { CallOptions, ClientOptions } from "./types.ts";

/** Calls over HTTP. */
export class HttpTransport {
  readonly #url: string;
  readonly #options: ClientOptions<unknown>;
  readonly #onCookie: () => void;
  /** Stays empty in a browser, which hides `Set-Cookie` and keeps cookies itself. */
  readonly #cookies = new Map<string, string>();

  constructor(url: string, options: ClientOptions<unknown>, onCookie: () => void) {
    this.#url = url;
    this.#options = options;
    this.#onCookie = onCookie;
  }

  ownHeaders(): Record<string, string> | undefined {
    const given = this.#options.headers;
    return typeof given === "function" ? given() : given;
  }

  /** What every request carries, a socket's upgrade too. */
  headers(): Headers {
    const headers = new Headers(this.ownHeaders());
    const cookies = [...this.#cookies.values(), headers.get("cookie")].filter(Boolean);
    if (cookies.length > 0) headers.set("cookie", cookies.join("; "));
    return headers;
  }

  /** The response, if it is a success. */
  async response(route: Route, params: object, { signal, idempotencyKey }: CallOptions): Promise<Response> {
    const headers = this.headers();
    if (idempotencyKey) headers.set("idempotency-key", idempotencyKey);
    const { target, body } = encodeRequest(route, params, headers);
    // Asks for errors in the envelope, whatever the app's format. Unlike a new header, it needs no CORS preflight.
    headers.append("accept", "*/*;error=nuncio");
    const { fetch: send = fetch } = this.#options;
    const method = `${route.method}`;
    // With cookies, CORS makes a browser block a response that allows every origin.
    const credentials = route.crossSite ? "same-origin" : "include";
    try {
      const response = await send(this.#url + target, {
        method,
        headers,
        body,
        signal: signal ?? null,
        credentials,
      });
      this.#storeCookies(response);
      if (response.ok) return response;
      throw serverError(response, await response.text());
    } catch (thrown) {
      throw toClientError(thrown, signal);
    }
  }

  /** Yields the result, or each chunk of a stream. */
  async *call(route: Route, params: object, options: CallOptions): AsyncGenerator<unknown> {
    const response = await this.response(route, params, options);
    try {
      if (response.headers.get("x-nuncio-result") === "file") {
        yield await response.blob();
        return;
      }
      if (!route.stream) {
        const text = await response.text();
        yield text ? parse(response, text) : null;
        return;
      }
      if (!response.body || !response.headers.get("content-type")?.startsWith("text/event-stream")) {
        throw badResponseError(response, await response.text());
      }
      for await (const [name, data] of readEvents(response.body)) {
        options.signal?.throwIfAborted();
        if (name === "done") return;
        if (name === "error") throw serverError(response, data);
        yield parse(response, data);
      }
      throw networkError();
    } catch (thrown) {
      throw toClientError(thrown, options.signal);
    }
  }

  #storeCookies({ headers }: Response): void {
    // A browser hides `Set-Cookie`, so the server also marks a response that signs in or out.
    let hasChanged = headers.has("x-nuncio-session");
    for (const line of headers.getSetCookie?.() ?? []) {
      const [pair = "", name = "", value] = /^([^=;]*)=([^;]*)/.exec(line) ?? [];
      const kept = value && !/;\s*max-age=(0|-)/i.test(line) ? pair : "";
      if (kept === (this.#cookies.get(name) ?? "")) continue;
      this.#cookies.set(name, kept);
      hasChanged = true;
    }
    if (hasChanged) this.#onCookie();
  }
}

function toClientError(thrown: unknown, signal: AbortSignal | undefined): ClientError {
  if (thrown instanceof ClientError) return thrown;
  return signal?.aborted ? abortError(signal) : networkError(thrown);
}

function parse(response: Response, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw badResponseError(response, text);
  }
}

function serverError(response: Response, text: string): ClientError {
  // `Object` makes any JSON safe to look into. A gateway's own JSON may have an `error` too, but no request id.
  const { error } = Object(parse(response, text));
  const isNuncios = error?.type && error.requestId;
  return isNuncios
    ? new ClientError({ ...error, status: response.status })
    : badResponseError(response, text);
}

function badResponseError({ status, headers }: Response, text: string): ClientError {
  const type = headers.get("content-type") ?? "no type";
  const message = `The answer (${status}, ${type}) is not an action's. Check the client's url, and any proxy.`;
  return new ClientError({ type: "BAD_RESPONSE", message, status, details: text.slice(0, 1000) });
}
