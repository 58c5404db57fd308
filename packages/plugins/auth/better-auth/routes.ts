import type { PluginHost, RawRoute } from "../../../app/public.ts";
import type { Auth } from "./library.ts";
import { ADDRESS_HEADER } from "./settings.ts";

const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"];

/** Passes each request under `basePath` to Better Auth, after the app's own checks of its host, origin and size. */
export function routesUnder(
  basePath: string,
  current: () => { host: PluginHost; auth: Promise<Auth> },
): RawRoute[] {
  async function serve(request: Request, headers: Headers): Promise<Response> {
    const { host, auth: building } = current();
    const auth = await building;
    const address = host.clientIp(request);
    if (address) headers.set(ADDRESS_HEADER, address);
    // Better Auth routes by its public URL, whose prefix a proxy has removed. It has none if that depends on the host.
    const { baseURL } = await auth.$context;
    const { pathname, search } = new URL(request.url);
    const url = baseURL ? baseURL + pathname.slice(basePath.length) + search : request.url;
    const { method, body, signal } = request;
    return auth.handler(new Request(url, { method, headers, body, signal }));
  }

  const handler = (request: Request): Promise<Response> => serve(request, new Headers(request.headers));
  const callback = `${basePath}/callback/:provider`;
  return [
    ...METHODS.map((method) => ({ method, path: `${basePath}/*rest`, handler })),
    { method: "GET", path: callback, handler },
    // Some providers, such as Apple, return by a form from their own site. Better Auth redirects that to the GET.
    {
      method: "POST",
      path: callback,
      crossSite: true,
      handler: (request: Request) =>
        serve(request, new Headers([...request.headers].filter(([name]) => name !== "cookie"))),
    },
  ].map((route) => ({ ...route, formatErrors: false }));
}
