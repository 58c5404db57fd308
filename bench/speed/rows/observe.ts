import { ok } from "node:assert/strict";
import { checkMessage, POST_MESSAGE } from "../http/message.ts";
import { SERVERS, speedPath } from "../http/servers.ts";
import { loaded } from "../http/wrk.ts";
import type { Contender, Row } from "../row.ts";
import type { Stage } from "../stage.ts";

const PLAIN = "Nuncio";
const METRICS = "Nuncio with metrics";
const TRACING = "Nuncio with tracing";
const SAMPLED = "Nuncio with tracing, 1 in 10";

/** Stands once in each call's span. */
const MARK = Buffer.from("nuncio.action");
/** Spans that may still wait for their batch. */
const MOST_UNSENT = 2000;

async function observed(stage: Stage, name: string, env: Record<string, string>) {
  const server = await stage.nuncio(speedPath("apps/observed"), { env });
  await checkMessage(name, server);
  return { server, load: loaded(stage, name, server, { asks: [POST_MESSAGE] }) };
}

async function withMetrics(stage: Stage): Promise<Contender> {
  const { server, load } = await observed(stage, METRICS, { METRICS_TOKEN: "speed" });
  async function counted(): Promise<number> {
    const text = await (await fetch(`${server.url}/metrics`, { headers: { authorization: "speed" } })).text();
    return Number(/_count\{action="message:create",transport="http",outcome="OK"\} (\d+)/.exec(text)?.[1]);
  }
  async function sample(seconds: number) {
    const before = await counted();
    const timed = await load.sample(seconds);
    const calls = (await counted()) - before;
    ok(calls >= timed.requests, `${METRICS} counted ${calls} of ${timed.requests} calls.`);
    return timed;
  }
  return { ...load, sample };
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
    const timed = await load.sample(seconds);
    const due = timed.requests * share;
    ok(received + MOST_UNSENT >= due * 0.95, `${name} delivered ${received} of ${due} spans.`);
    return timed;
  }
  return { ...load, sample };
}

const observe: Row = {
  id: "observe",
  work: "validated POST, observed",
  targets: [
    { work: "validated POST, with metrics", subject: METRICS, against: [PLAIN], atLeast: 0.9 },
    { work: "validated POST, with tracing", subject: TRACING, against: [PLAIN], atLeast: 0.5 },
    {
      work: "validated POST, with tracing of 1 call in 10",
      subject: SAMPLED,
      against: [PLAIN],
      atLeast: 0.7,
    },
  ],
  async prepare(stage) {
    const plain = await SERVERS.Nuncio(stage);
    await checkMessage(PLAIN, plain);
    return [
      loaded(stage, PLAIN, plain, { asks: [POST_MESSAGE] }),
      await withMetrics(stage),
      await withTracing(stage, TRACING, 1),
      await withTracing(stage, SAMPLED, 0.1),
    ];
  },
};

export const rows = [observe];
