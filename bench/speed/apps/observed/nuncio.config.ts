import { type ActionMiddleware, defineConfig, ErrorType, TypedError } from "nuncio";
import { observe } from "nuncio/observe";

const { METRICS_TOKEN, SAMPLE } = Bun.env;

const scraper: ActionMiddleware = {
  guard({ request }) {
    if (request?.headers.get("authorization") === METRICS_TOKEN) return;
    throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message: "Send the metrics token." });
  },
};

export default defineConfig({
  plugins: [
    observe(SAMPLE ? { tracing: { sample: Number(SAMPLE) } } : { metrics: { middleware: [scraper] } }),
  ],
});
