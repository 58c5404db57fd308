import { z } from "zod";
import { zDuration } from "../../core/index.ts";
import type { ErrorFormatter } from "./http/response/error-format.ts";

const MiB = 1024 * 1024;

const originSchema = z
  .string()
  .refine((text) => /^[a-z][a-z\d+.-]*:\/\/[^\s/*?#@]+\/?$/i.test(text) && URL.canParse(text), {
    error:
      'Expected an origin such as "https://app.example.com", with no path or "*". ' +
      'To allow every site, without cookies, set "*" in place of the list. For one action, set its web.crossSite',
  })
  .transform((text) => {
    const { protocol, host } = new URL(text);
    return `${protocol}//${host}`;
  });

export const originListSchema = z.array(originSchema);

const hostNameSchema = z
  .string()
  .regex(
    /^(\.?[\w-]+(\.[\w-]+)*|\[[\da-f:]+\])$/i,
    'Expected a host name with no scheme or port, such as "dev.example.com", or ".example.com" for its subdomains',
  )
  .toLowerCase();

/** The config key `web`. */
export const webSettings = z
  .strictObject({
    port: z.int().min(0).max(65_535).default(8080),
    /** The address to listen on: loopback unless set, and all interfaces in production. */
    host: z.string().min(1).optional(),
    /**
     * An HTML file, named from the app's folder. It is bundled with its scripts and styles, and served at `/`.
     *
     * It wins over `public/index.html`, and the app fails to start if an action has `GET /`. Outside production, it is
     * bundled at the first visit after each edit, with source maps. In production, it is minified before the server
     * listens. Command-line calls and `--no-web` never bundle it. A link that starts with `/` is left to `public/` or a
     * route, unless the page's own folder has that file.
     */
    page: z.string().endsWith(".html", 'Expected an HTML file, such as "web/index.html"').optional(),
    /** Other sites whose pages may call the app with the user's cookie. Or `"*"`: every site, without cookies. */
    allowedOrigins: z
      .union(
        [originListSchema, z.literal("*").transform((all): string[] => [all])],
        'Expected a list of origins, or "*"',
      )
      .default([]),
    /** Gives every HTTP error another format than the envelope. */
    formatError: z
      .custom<ErrorFormatter>((given) => typeof given === "function", "Expected a function")
      .optional(),
    /** The body that `formatError` makes, for the OpenAPI document. */
    errorSchema: z
      .custom<z.ZodType>((given) => given instanceof z.ZodType, "Expected a Zod schema")
      .optional(),
    /** Names besides loopback that the server answers to outside production. */
    allowedHosts: z.array(hostNameSchema).default([]),
    /** How many proxies are in front of the app. `true` means one. */
    trustProxy: z
      .union([z.boolean(), z.int().nonnegative()], "Expected true, false or the number of proxies")
      .default(false),
    /**
     * Compresses JSON results from this length. `true` means 1,024, and is the default with `defaults: "0.2"`.
     *
     * Compression runs off the event loop, follows `Accept-Encoding` and adds `Vary`. It skips `Range` requests, and
     * results with a `Content-Encoding`, a `Content-Range`, a digest or a strong `ETag`. A weak `ETag` is fine.
     */
    compress: z.union([z.boolean(), z.int().positive()], "Expected true, false or a size").optional(),
    /** Added to every response. `false` removes one of the security headers. */
    headers: z
      .record(
        z.string().regex(/^[\w-]+$/),
        z.union(
          [z.string().regex(/^[\t -~]*$/, "Expected one line of ASCII text"), z.literal(false)],
          "Expected the header's text, or false to leave it out",
        ),
      )
      .default({}),
  })
  .refine(({ formatError, errorSchema }) => formatError || !errorSchema, {
    path: ["errorSchema"],
    error: "It only describes what web.formatError returns. Set that too",
  });

const limit = (defaultValue: number): z.ZodDefault<z.ZodInt> => z.int().positive().default(defaultValue);

/** The config key `limits`. Sizes are in bytes. */
export const limitSettings = z.strictObject({
  body: limit(MiB),
  frame: limit(MiB),
  multipart: limit(32 * MiB),
  /** How deeply inputs may nest. */
  depth: limit(64),
  /** How many keys a query or a form may have. */
  keys: limit(1000),
  callsPerSocket: limit(100),
  subscriptionsPerSocket: limit(100),
  /** The time after which the members of a node that has gone silent leave their channels. */
  presenceTimeout: zDuration(z.int().min(500).max(3_600_000)).prefault(15_000),
  /** A socket is closed when more than this is waiting for its client to read. */
  sendBuffer: limit(8 * MiB),
});

export type WebSettings = z.output<typeof webSettings>;
export type LimitSettings = z.output<typeof limitSettings>;
