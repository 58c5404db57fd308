import { PAGE_ASSETS, type Page, type PageFile } from "../../transports/web/index.ts";

/** The start of a bundled file's name, through its hash. */
const HASHED_NAME = String.raw`[^"/\n]*-[a-z\d]{8}\b`;
/** What comes before it rules out a longer URL, such as one of another site. */
const LINK = new RegExp(String.raw`(?<=["'(=,\s])${PAGE_ASSETS}(?=${HASHED_NAME})`, "g");
/** `..` is the default `url` of nuncio/client. */
const STRING = new RegExp(
  String.raw`(\b(?:from|import)\s*)?"${PAGE_ASSETS}(${HASHED_NAME}[^"\n]*|\.\.)"`,
  "g",
);

/**
 * Makes the bundler's links relative, so that the page works under any path that a proxy gives it. This is done after
 * bundling, since a build does not run the config, and Bun has one `publicPath` for HTML, styles and scripts.
 */
export function withRelativeUrls(page: Page): Page {
  const rewritten = new WeakMap<PageFile[], PageFile[]>();
  return async () => {
    const files = await page();
    const result = rewritten.get(files) ?? files.map(rewriteFile);
    rewritten.set(files, result);
    return result;
  };
}

function rewriteFile(file: PageFile): PageFile {
  if (!/^text\/(html|css|javascript)\b/.test(file.type)) return file;
  const text = new TextDecoder().decode(file.bytes);
  // A file that was only copied may not be UTF-8.
  if (!text.includes(PAGE_ASSETS)) return file;
  return { ...file, bytes: new TextEncoder().encode(rewriteText(text, file)) };
}

function rewriteText(text: string, { path, type }: PageFile): string {
  if (path === "/") return text.replace(LINK, `.${PAGE_ASSETS}`);
  if (type.startsWith("text/css")) return text.replace(LINK, "./");
  // An image's URL would be resolved against the document, whose path a router may have changed.
  return text
    .replace(STRING, (_match, keyword: string | undefined, name: string) =>
      keyword ? `${keyword}"./${name}"` : ` new globalThis.URL("./${name}",import.meta.url).pathname`,
    )
    .replace(`//# sourceMappingURL=${PAGE_ASSETS}`, "//# sourceMappingURL=./");
}
