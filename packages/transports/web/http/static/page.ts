import { ErrorType, type Logger, messageOf, TypedError } from "../../../../core/index.ts";
import type { Page, PageFile } from "../../host.ts";
import { PAGE_ASSETS } from "../conventions.ts";
import type { Endpoint, RequestContext } from "../endpoints/endpoint.ts";
import { chooseEncoding, ENCODERS, type Encoding, isWorthCompressing } from "../response/compression.ts";
import { mergeHeaders } from "../response/headers.ts";
import { errorResponse } from "../response/responses.ts";

/** Serves `/`, and what is under `PAGE_ASSETS`. */
export class PageEndpoint implements Endpoint {
  readonly #page: Page;
  readonly #logger: Logger;
  readonly #compressed: Record<Encoding, WeakMap<PageFile, Promise<PageFile["bytes"]>>> = {
    br: new WeakMap(),
    gzip: new WeakMap(),
  };

  constructor(page: Page, logger: Logger) {
    this.#page = page;
    this.#logger = logger;
  }

  async serve(context: RequestContext): Promise<Response> {
    let files: PageFile[];
    try {
      files = await this.#page();
    } catch (error) {
      return this.#bundleErrorResponse(messageOf(error), context);
    }
    const [asset] = context.pathParams;
    const file = files.find(({ path }) => path === (asset === undefined ? "/" : PAGE_ASSETS + asset));
    if (file) return this.#send(file, context);
    const message = "The page has no such file. It may have changed since it was loaded: reload it.";
    return errorResponse(new TypedError({ type: ErrorType.NOT_FOUND, message }), context.serverHeaders);
  }

  /** Only a developer sees this: in production, the page was bundled before the server started. */
  #bundleErrorResponse(message: string, context: RequestContext): Response {
    this.#logger.error(message);
    const own = new Headers({ "content-type": "text/plain; charset=utf-8", "cache-control": "no-store" });
    return new Response(message, { status: 500, headers: mergeHeaders(context.serverHeaders.plain, own) });
  }

  async #send(file: PageFile, { request, serverHeaders }: RequestContext): Promise<Response> {
    const headers = mergeHeaders(serverHeaders.plain);
    const varies = isWorthCompressing({ type: file.type, size: file.bytes.length });
    const encoding = varies ? chooseEncoding(request.headers.get("accept-encoding")) : undefined;
    if (varies) headers.append("vary", "Accept-Encoding");
    if (file.path === "/") {
      const etag = `"${Bun.hash(file.bytes).toString(36)}${encoding ? `-${encoding}` : ""}"`;
      headers.set("etag", etag);
      headers.set("cache-control", "no-cache");
      if (request.headers.get("if-none-match")?.includes(etag)) {
        return new Response(null, { status: 304, headers });
      }
    } else {
      headers.set("cache-control", "public, max-age=31536000, immutable");
    }
    headers.set("content-type", file.type);
    if (!encoding) return new Response(file.bytes, { headers });
    headers.set("content-encoding", encoding);
    const bytes = this.#compressed[encoding].get(file) ?? ENCODERS[encoding](file.bytes);
    this.#compressed[encoding].set(file, bytes);
    return new Response(await bytes, { headers });
  }
}
