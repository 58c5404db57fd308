import { api, ErrorType, TypedError } from "../../app/public.ts";
import { withoutTenant, withTenant } from "../../data/index.ts";
import { action, enqueue, overview, run } from "./actions.ts";
import { call, calls } from "./calls/endpoints.ts";
import type { EndpointContext } from "./endpoint-context.ts";
import { cancel, job, jobs, pause, queues, resume, retry, schedules, sendSignal } from "./jobs.ts";
import { attachment, mail, mails } from "./mail.ts";

const charts = ({ monitor }: EndpointContext): Promise<unknown> => withoutTenant(() => monitor.charts());

const ENDPOINTS = {
  overview,
  charts,
  calls,
  call,
  pause,
  resume,
  action,
  run,
  enqueue,
  queues,
  schedules,
  jobs,
  job,
  retry,
  cancel,
  sendSignal,
  mails,
  mail,
  attachment,
};

export type EndpointName = keyof typeof ENDPOINTS;

/** Answers in the tenant that the query names, if any. */
export async function serveEndpoint(name: EndpointName, context: EndpointContext): Promise<Response> {
  const { request } = context;
  if (isCrossSite(request.headers)) {
    const message = "Only the dashboard's own page may make this request.";
    throw new TypedError({ type: ErrorType.FORBIDDEN, message });
  }
  const tenant = new URL(request.url).searchParams.get("tenant");
  const work = (): Promise<unknown> => ENDPOINTS[name](context);
  const result = await (tenant ? withTenant(tenant, work) : work());
  const response = result instanceof Response ? result : Response.json(result);
  response.headers.set("cache-control", "no-store");
  return response;
}

/** Stricter than the server's rule, which lets in `web.allowedOrigins` and every read. */
function isCrossSite(headers: Headers): boolean {
  const site = headers.get("sec-fetch-site");
  if (site !== null) return site !== "same-origin" && site !== "none";
  const origin = headers.get("origin");
  if (origin === null) return false;
  const forwarded = api.config.web.trustProxy ? headers.get("x-forwarded-host")?.split(",")[0] : undefined;
  return URL.parse(origin)?.host !== (forwarded?.trim() ?? headers.get("host"))?.toLowerCase();
}
