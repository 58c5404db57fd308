import type { z } from "zod";
import { JSON_RESPONSE } from "./headers.ts";

/** A handler for Bun's routes, which takes its inputs from the query string of a GET, or else from the body. */
export function validated<Inputs>(schema: z.ZodType<Inputs>, run: (inputs: Inputs) => Promise<unknown>) {
  return async (request: Request): Promise<Response> => {
    const given =
      request.method === "GET" ? Object.fromEntries(new URL(request.url).searchParams) : await request.json();
    const parsed = schema.safeParse(given);
    return parsed.success
      ? Response.json(await run(parsed.data), JSON_RESPONSE)
      : new Response(null, { status: 422 });
  };
}
