import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";

interface Pair {
  key: string;
  value: object;
}

export interface ReceivedSpan {
  traceId: string;
  spanId: string;
  parentSpanId?: string;
  name: string;
  kind: "INTERNAL" | "SERVER" | "CLIENT" | "PRODUCER" | "CONSUMER";
  status: { code: number; message?: string };
  attributes: Record<string, unknown>;
  resource: Record<string, unknown>;
  events: { name: string; attributes: Record<string, unknown> }[];
}

const KINDS = [undefined, "INTERNAL", "SERVER", "CLIENT", "PRODUCER", "CONSUMER"];

const plain = (pairs: Pair[] = []): Record<string, unknown> =>
  Object.fromEntries(pairs.map(({ key, value }) => [key, Object.values(value)[0]]));

/** An OTLP receiver on loopback. It reads the JSON encoding, and keeps the bytes of any. */
export class Collector {
  readonly spans: ReceivedSpan[] = [];
  readonly bodies: Buffer[] = [];
  mood: "well" | "refusing" | "silent" = "well";
  readonly #server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: (request) => this.#take(request) });
  readonly url: string = this.#server.url.origin;

  exporter(): OTLPTraceExporter {
    return new OTLPTraceExporter({ url: `${this.url}/v1/traces` });
  }

  async #take(request: Request): Promise<Response> {
    const body = Buffer.from(await request.arrayBuffer());
    if (this.mood === "silent") return new Promise(() => {});
    if (this.mood === "refusing" || !request.url.endsWith("/v1/traces"))
      return new Response(null, { status: 400 });
    this.bodies.push(body);
    if (request.headers.get("content-type") === "application/x-protobuf") return new Response();
    for (const { resource, scopeSpans } of JSON.parse(body.toString()).resourceSpans) {
      for (const span of scopeSpans.flatMap((scope: { spans: object[] }) => scope.spans)) {
        this.spans.push({
          ...span,
          status: { code: 0, ...span.status },
          kind: KINDS[span.kind],
          attributes: plain(span.attributes),
          resource: plain(resource.attributes),
          events: (span.events ?? []).map((event: { name: string; attributes: Pair[] }) => ({
            name: event.name,
            attributes: plain(event.attributes),
          })),
        });
      }
    }
    return Response.json({});
  }

  /** One trace, as indented names. A span whose parent did not arrive is left out. */
  tree(traceId: string, parent?: string, indent = ""): string[] {
    return this.spans
      .filter((span) => span.traceId === traceId && span.parentSpanId === parent)
      .toSorted((a, b) => (a.name < b.name ? -1 : 1))
      .flatMap((span) => [indent + span.name, ...this.tree(traceId, span.spanId, `${indent}  `)]);
  }

  [Symbol.dispose](): void {
    void this.#server.stop(true);
  }
}
