// The names and attributes of spans, after OpenTelemetry's semantic conventions.
import type { CallStart } from "../call-observer.ts";

type Attributes = Record<string, string | number>;

export function nameOf({ connection: { type, action, request }, route }: CallStart): string {
  // Not the queue, as the conventions have it: most apps have one, whose name would tell no two jobs apart.
  if (type === "task") return `process ${action}`;
  return request && route ? `${request.method} ${route}` : action;
}

export function kindOf({ connection: { type } }: CallStart): "SERVER" | "CONSUMER" | "INTERNAL" {
  if (type === "task") return "CONSUMER";
  return type === "local" || type === "cli" ? "INTERNAL" : "SERVER";
}

export function attributesOf(start: CallStart): Attributes {
  const { connection, route, queue } = start;
  const { action, type, request, job } = connection;
  const attributes: Attributes = {
    "nuncio.action": action,
    "nuncio.transport": type,
    "nuncio.request_id": connection.requestId,
  };
  if (job && queue) {
    attributes["messaging.system"] = "bullmq";
    attributes["messaging.operation.type"] = "process";
    attributes["messaging.operation.name"] = "process";
    attributes["messaging.destination.name"] = queue;
    attributes["messaging.message.id"] = job.id;
    attributes["nuncio.job.attempt"] = job.attempt;
  }
  if (kindOf(start) !== "SERVER") return attributes;
  if (connection.ip) attributes["client.address"] = connection.ip;
  if (request && route) {
    attributes["http.request.method"] = request.method;
    attributes["http.route"] = route;
    attributes["url.scheme"] = "http";
    // The path as sent may hold a secret, so its params are left as the route names them.
    attributes["url.path"] = route;
  } else {
    attributes["rpc.system.name"] = "nuncio";
    attributes["rpc.method"] = action;
  }
  return attributes;
}

const MAX_SQL_LENGTH = 4096;
/** Text in quotes: with backslash escapes, plain, or between dollars. Names come first, since they may hold a quote. */
const NAME_OR_LITERAL = /"[^"]*"|\be'(?:[^'\\]+|\\.|'')*'?|(?:'[^']*'?)+|(\$(?:[a-z_]\w*)?\$).*?(?:\1|$)/gis;
const OPERATION = /^[\s(]*([a-z]+)/i;
const TABLE = /\b(?:from|into|update)\s+(?:(?:"[^"]+"|\w+)\.)?(?:"([^"]+)"|([a-z_]\w*)\b(?!\())/i;

export function describeQuery(sql: string): { name: string; attributes: Attributes } {
  // Parameters never get here, but hand-written SQL may spell a value out.
  const text = sql
    .slice(0, MAX_SQL_LENGTH)
    .replace(NAME_OR_LITERAL, (found) => (found[0] === '"' ? found : "?"));
  const [, quoted, bare] = TABLE.exec(text) ?? [];
  const summary = [OPERATION.exec(text)?.[1]?.toUpperCase(), quoted ?? bare].filter(Boolean).join(" ");
  const attributes = { "db.system.name": "postgresql", "db.query.text": text };
  if (!summary) return { name: "postgresql", attributes };
  return { name: summary, attributes: { ...attributes, "db.query.summary": summary } };
}
