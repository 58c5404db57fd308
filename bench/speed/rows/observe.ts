import { ok } from "node:assert/strict";
import { checkMessage, nuncio, POST_MESSAGE, posting, WARM_UP_CALLS } from "../http/message.ts";
import { loaded } from "../http/wrk.ts";
import type { Contender, Row } from "../row.ts";
import type { Stage } from "../stage.ts";

const PLAIN = "Nuncio without";
const METRICS = "Nuncio with metrics";
const TRACING = "Nuncio with tracing";
const SAMPLED = "Nuncio with tracing, 1 in 10";

/** Stands once in each call's span. */
const MARK = Buffer.from("nuncio.action");
/** Spans that may still wait for their batch. */
const MOST_UNSENT = 2000;

async function observed(stage: Stage, name: string, env: Record<string, string>) {
  const server = await stage.nuncio(stage.app("apps/observed"), { env });
  await checkMessage(name, server);
  return { server, load: loaded(stage, name, server, { asks: [POST_MESSAGE] }) };
}

async function withMetrics(stage: Stage, name: string): Promise<Contender> {
  const { server, load } = await observed(stage, name, { METRICS_TOKEN: "speed" });
  async function counted(): Promise<number> {
    const text = await (await fetch(`${server.url}/metrics`, { headers: { authorization: "speed" } })).text();
    return Number(/_count\{action="message:create",transport="http",outcome="OK"\} (\d+)/.exec(text)?.[1]);
  }
  async function sample(seconds: number) {
    const before = await counted();
    const timed = await load(seconds);
    const calls = (await counted()) - before;
    ok(calls >= timed.count, `${name} counted ${calls} of ${timed.count} calls.`);
    return timed;
  }
  return sample;
}

/** A server that drops spans would seem faster than it is, so the receiver counts them. */
async function withTracing(stage: Stage, name: string, share: number): Promise<Contender> {
  let received = 0;
  const receiver = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const body = Buffer.from(await request.arrayBuffer());
      for (let at = body.indexOf(MARK); at !== -1; at = body.indexOf(MARK, at + 1)) received++;
      return new Response();
    },
  });
  stage.defer(() => receiver.stop(true));
  const env = { SAMPLE: String(share), OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url.origin };
  const { load } = await observed(stage, name, env);
  async function sample(seconds: number) {
    received = 0;
    const timed = await load(seconds);
    const due = timed.count * share;
    ok(received + MOST_UNSENT >= due * 0.95, `${name} delivered ${received} of ${due} spans.`);
    return timed;
  }
  return sample;
}

const metrics: Row = {
  id: "metrics",
  work: "POST with metrics",
  targets: [{ subject: METRICS, against: PLAIN, atLeast: 0.9 }],
  contenders: { [METRICS]: withMetrics, [PLAIN]: posting(nuncio) },
  warmUpCount: WARM_UP_CALLS,
};

const tracing: Row = {
  id: "tracing",
  work: "POST with tracing",
  targets: [
    { subject: TRACING, against: PLAIN, atLeast: 0.5 },
    { work: "POST with 10% tracing", subject: SAMPLED, against: PLAIN, atLeast: 0.7 },
  ],
  contenders: {
    [TRACING]: (stage, name) => withTracing(stage, name, 1),
    [SAMPLED]: (stage, name) => withTracing(stage, name, 0.1),
    [PLAIN]: posting(nuncio),
  },
  warmUpCount: WARM_UP_CALLS,
};

export const rows = [metrics, tracing];
