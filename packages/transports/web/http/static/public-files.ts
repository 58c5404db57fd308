import { realpath, stat } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import { isPublicPath } from "../conventions.ts";
import type { RequestContext } from "../endpoints/endpoint.ts";
import { Compressor, chooseEncoding, isWorthCompressing } from "../response/compression.ts";
import { mergeHeaders } from "../response/headers.ts";
import { splitPath } from "../routing/router.ts";

export interface PublicFile {
  /** With every symlink resolved. */
  path: string;
  type: string;
  size: number;
  /** Changes whenever the content does. */
  version: string;
  /** Whether it was asked for by the name of its folder. */
  isIndex: boolean;
}

/**
 * The files under `public/`. They are looked up at each request, so an edit shows at once.
 *
 * A folder with an `index.html` is redirected to its path with a slash, and no folder is ever listed. Text, JSON, XML,
 * SVG, JavaScript and WebAssembly are compressed, except in answer to a `Range` request.
 */
export class PublicFiles {
  readonly #folder: string;
  readonly #compressor = new Compressor();

  constructor(folder: string) {
    this.#folder = folder;
  }

  async find(urlPath: string): Promise<PublicFile | undefined> {
    const names = splitPath(urlPath);
    if (!isPublicPath(names)) return undefined;
    const named = urlPath.endsWith("/") ? undefined : await this.#inspect(names, false);
    return named ?? this.#inspect([...names, "index.html"], true);
  }

  async #inspect(names: string[], isIndex: boolean): Promise<PublicFile | undefined> {
    try {
      const asked = join(this.#folder, ...names);
      const [root, path] = await Promise.all([realpath(this.#folder), realpath(asked)]);
      if (!isPublicPath(relative(root, path).split(sep))) return undefined;
      const stats = await stat(path);
      if (!stats.isFile()) return undefined;
      // Builds may stamp every file with one time, so the time of the last change counts too.
      const version = Bun.hash(`${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`).toString(36);
      return { path, type: Bun.file(asked).type, size: stats.size, version, isIndex };
    } catch {
      return undefined; // A missing file and an unreadable one get the same response.
    }
  }

  async serve(
    file: PublicFile,
    urlPath: string,
    { request, query, serverHeaders }: RequestContext,
  ): Promise<Response> {
    const headers = mergeHeaders(serverHeaders.plain);
    if (file.isIndex && !urlPath.endsWith("/")) {
      // Without the slash, the page's relative links would point outside its folder.
      // The location is relative, so that it keeps a prefix which a proxy has taken off.
      headers.set("location", `.${urlPath.slice(urlPath.lastIndexOf("/"))}/${query && `?${query}`}`);
      return new Response(null, { status: 302, headers });
    }
    const varies = isWorthCompressing(file);
    const wantsWhole = varies && !request.headers.has("range");
    const encoding = wantsWhole ? chooseEncoding(request.headers.get("accept-encoding")) : undefined;
    const etag = `"${file.version}${encoding ? `-${encoding}` : ""}"`;
    headers.set("etag", etag);
    if (varies) headers.append("vary", "Accept-Encoding");
    if (!headers.has("cache-control")) headers.set("cache-control", "no-cache");
    const known = request.headers.get("if-none-match");
    if (known === "*" || known?.includes(etag)) return new Response(null, { status: 304, headers });

    headers.set("content-type", file.type);
    // Bun answers a Range request by itself when the body is a file.
    if (!encoding) return new Response(Bun.file(file.path), { headers });
    headers.set("content-encoding", encoding);
    return new Response(await this.#compressor.compress(file.path, file.size, etag, encoding), { headers });
  }
}
