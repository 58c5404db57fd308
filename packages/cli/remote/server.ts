import { ErrorType, isRecord, TypedError } from "../../core/index.ts";
import { ACCEPT_ENVELOPE } from "../../transports/web/index.ts";
import { realEnvironment } from "../bun-env.ts";
import type { Options } from "../invocation.ts";
import { UsageError } from "../usage.ts";

export interface HttpRequest {
  method: string;
  /** The path and query, without the server's prefix. */
  target: string;
  headers?: Record<string, string>;
  body?: string | Blob | FormData | URLSearchParams | undefined;
}

const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/;
const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 5;

/** The server that `--url` names. All that is sent goes through here, so that credentials reach only that server. */
export class RemoteServer {
  readonly #url: URL;
  readonly #headers: Headers;

  constructor({ url = "", headers = [] }: Options) {
    this.#url = parseUrl(url);
    this.#headers = parseHeaders(headers);
    // A token in some folder's `.env` was not meant for whichever server is named.
    const env = realEnvironment();
    const token = env["NUNCIO_TOKEN"]?.trim();
    if (token && !this.#headers.has("authorization")) {
      if (/[^ -~]/.test(token)) throw new UsageError("NUNCIO_TOKEN must be one line of ASCII text.");
      this.requirePrivacy("NUNCIO_TOKEN");
      // A token has no space in it, so one that does starts with the app's own scheme, as "Token abc" does.
      this.#headers.set("authorization", token.includes(" ") ? token : `Bearer ${token}`);
    }
    if (headers.length > 0) this.requirePrivacy("--header");
    // Through a proxy, a request to loopback would leave this machine.
    if (LOOPBACK.test(this.#url.hostname)) {
      const exempt = [process.env["no_proxy"] ?? process.env["NO_PROXY"], this.#url.hostname]
        .filter(Boolean)
        .join();
      Object.assign(process.env, { NO_PROXY: exempt, no_proxy: exempt });
    }
  }

  get address(): string {
    return this.#url.origin + this.#url.pathname.replace(/\/+$/, "");
  }

  /** Only a hint, since a proxy's prefix may be /api too. */
  get apiHint(): string | undefined {
    return this.#url.pathname.match(/\/api\/*$/)
      ? "Leave /api out of --url: the command adds it."
      : undefined;
  }

  /** Throws if `what` could be read on its way to the server. */
  requirePrivacy(what: string): void {
    if (this.#url.protocol === "https:" || LOOPBACK.test(this.#url.hostname)) return;
    throw new UsageError(`${what} is not sent over plain HTTP to another machine. Use an https:// address.`);
  }

  /** With `mayLeave`, it follows a redirect to another origin, such as a file store, with no header and no body. */
  async fetch(request: HttpRequest, { mayLeave }: { mayLeave: boolean }): Promise<Response> {
    let { method, body } = request;
    let url = new URL(this.address + request.target);
    let headers = new Headers(this.#headers);
    for (const [name, value] of Object.entries(request.headers ?? {})) headers.set(name, value);
    headers.append("accept", ACCEPT_ENVELOPE);
    for (let count = 0; count <= MAX_REDIRECTS; count++) {
      // An action has its own time-out, which may be longer than Bun's.
      const options = { method, headers, body: body ?? null, redirect: "manual", timeout: false } as const;
      const response = await fetch(url, options).catch((error: unknown) => {
        throw this.unreachable(error);
      });
      const location = REDIRECTS.includes(response.status) && response.headers.get("location");
      if (!location) return response;
      await response.body?.cancel();
      const next = URL.parse(location, url.href);
      if (!next || !/^https?:$/.test(next.protocol))
        throw unavailable("The server redirects to no HTTP address.");
      if (response.status < 307) {
        [method, body] = ["GET", undefined];
        headers.delete("content-type");
      }
      if (next.origin !== url.origin) {
        if (!mayLeave || method !== "GET") {
          throw unavailable(
            `The server redirects to ${next.origin}. If you trust that address, give it to --url.`,
          );
        }
        headers = new Headers();
      }
      url = next;
    }
    throw unavailable(`The server redirects more than ${MAX_REDIRECTS} times.`);
  }

  openSocket(): WebSocket {
    return new WebSocket(`${this.address.replace("http", "ws")}/ws`, { headers: this.#headers.toJSON() });
  }

  /** Gives only the error's code, since its message may quote a query that holds a secret. */
  unreachable(error: unknown): TypedError {
    const code = isRecord(error) && typeof error["code"] === "string" ? ` (${error["code"]})` : "";
    return unavailable(`${this.address} could not be reached, or the connection was lost${code}.`);
  }
}

export function unavailable(message: string): TypedError {
  return new TypedError({ type: ErrorType.UNAVAILABLE, message });
}

function parseUrl(text: string): URL {
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash) {
    throw new UsageError(
      "--url takes an address such as https://example.com or http://localhost:8080, with no query.",
    );
  }
  if (url.username || url.password) {
    throw new UsageError(
      '--url takes no user or password. Send them with --header "Authorization: Basic …".',
    );
  }
  return url;
}

function parseHeaders(lines: string[]): Headers {
  const headers = new Headers();
  for (const line of lines) {
    const [, name, value = ""] = /^([\w!#$%&'*+.^`|~-]+):([\t -~]*)$/.exec(line) ?? [];
    if (!name) throw new UsageError('--header takes "Name: value", as one line of ASCII text.');
    headers.append(name, value);
  }
  return headers;
}
