import { existsSync } from "node:fs";
import { join } from "node:path";

interface Document {
  html: string;
  policy: string;
}

let cached: Promise<Document> | undefined;

/** The page is one document. Its policy lets only its own script and styles run, by their hashes. */
export async function documentResponse(status: number, path: string): Promise<Response> {
  cached ??= makeDocument().catch((error) => {
    cached = undefined;
    throw error;
  });
  const { html, policy } = await cached;
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": policy,
    "cache-control": "no-store",
    "x-frame-options": "DENY",
    "x-robots-tag": "noindex",
    "cross-origin-opener-policy": "same-origin",
  };
  // From this the page finds the app's root, which a proxy may have put under a prefix.
  const depth = path.split("/").length - 1;
  return new Response(html.replace("<html", `<html data-depth="${depth}"`), { status, headers });
}

async function makeDocument(): Promise<Document> {
  const files = await compiledFiles();
  const textOf = async (extension: string): Promise<string> => {
    const file = files.find(({ path }) => path.endsWith(extension));
    if (!file) throw new Error(`The dashboard's ${extension} file is missing. Build the app again.`);
    return (await file.text()).replace(/^\/[/*]# (sourceMappingURL|debugId)=.*$/gm, "");
  };
  const [shell, script, styles] = await Promise.all([textOf(".html"), textOf(".js"), textOf(".css")]);
  const inline = (html: string): HTMLRewriterTypes.HTMLRewriterElementContentHandlers => ({
    element: (element) => void element.replace(html, { html: true }),
  });
  const html = new HTMLRewriter()
    .on("script", inline(`<script type="module">${script}</script>`))
    .on('link[rel="stylesheet"]', inline(`<style>${styles}</style>`))
    .transform(shell);
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(styles)}`,
    "connect-src 'self'",
    "img-src data:",
    "frame-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ];
  return { html, policy: policy.join("; ") };
}

async function compiledFiles(): Promise<{ path: string; text(): Promise<string> }[]> {
  const source = join(import.meta.dirname, "page", "dashboard.html");
  if (!existsSync(source)) return (await import("./built-files.ts")).builtFiles();
  return (await Bun.build({ entrypoints: [source], target: "browser", minify: true, env: "disable" }))
    .outputs;
}

function hashOf(text: string): string {
  return `'sha256-${Bun.SHA256.hash(text, "base64")}'`;
}
