/** Keeps cookies and sends `Origin`, as a page of the app would. It follows no redirect by itself. */
export class Browser {
  readonly #url: string;
  readonly #cookies = new Map<string, string>();

  constructor(url: string) {
    this.#url = url;
  }

  get headers(): { cookie: string } {
    return { cookie: [...this.#cookies.values()].join("; ") };
  }

  async fetch(
    path: string,
    init: { method?: string; body?: string; headers?: object } = {},
  ): Promise<Response> {
    const headers = { ...this.headers, ...init.headers };
    const response = await fetch(new URL(path, this.#url), { ...init, headers, redirect: "manual" });
    for (const line of response.headers.getSetCookie()) {
      const [pair = ""] = line.split(";");
      const name = pair.slice(0, pair.indexOf("="));
      if (pair === `${name}=`) this.#cookies.delete(name);
      else this.#cookies.set(name, pair);
    }
    return response;
  }

  /** Calls one of Better Auth's routes. */
  post(route: string, body: object = {}, headers: object = {}): Promise<Response> {
    return this.fetch(`/api/auth/${route}`, {
      method: "POST",
      body: JSON.stringify(body),
      headers: { "content-type": "application/json", origin: this.#url, ...headers },
    });
  }

  /** What the action `me` returns, or the status that it fails with. */
  async me(): Promise<unknown> {
    const response = await this.fetch("/api/me");
    return response.ok ? response.json() : response.status;
  }
}
