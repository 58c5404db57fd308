import { MAIL_SANDBOX } from "./api-types.ts";

const POLICY = [
  // Also here, for a frame that is opened in a tab of its own.
  `sandbox ${MAIL_SANDBOX}`,
  "default-src 'none'",
  "style-src 'unsafe-inline'",
  "img-src data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'self'",
];

/** A mail's HTML as a document that runs no script, loads nothing, and opens its links in a new tab. */
export function frameResponse(
  html: string,
  attachments: { contentType: string; cid?: string; base64: string }[],
): Response {
  const body = new HTMLRewriter()
    // No policy stops a browser from connecting ahead of time for these.
    .on("link, meta, iframe, frame", { element: (element) => void element.remove() })
    .on("a, area", {
      element(link) {
        link.removeAttribute("xlink:href");
        if (!/^(https?|mailto|tel|sms):/i.test(link.getAttribute("href") ?? "")) link.removeAttribute("href");
        link.setAttribute("target", "_blank").setAttribute("rel", "noreferrer");
      },
    })
    .on('img[src^="cid:"]', {
      element(image) {
        const inline = attachments.find(({ cid }) => `cid:${cid}` === image.getAttribute("src"));
        if (inline) image.setAttribute("src", `data:${inline.contentType};base64,${inline.base64}`);
      },
    })
    .transform(html);
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": POLICY.join("; "),
    "cache-control": "no-store",
    "referrer-policy": "no-referrer",
    "x-dns-prefetch-control": "off",
    "x-frame-options": "SAMEORIGIN",
  };
  return new Response(body, { headers });
}
