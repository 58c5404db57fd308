// The names and attributes of spans, after OpenTelemetry's semantic conventions.
import type { CallStart } from "../part.ts";

interface Description {
  name: string;
  attributes: Record<string, string | number>;
}

export function describeCall(start: CallStart): Description & { kind: "SERVER" | "CONSUMER" | "INTERNAL" } {
  const { connection, route, queue } = start;
  const { action, type, request, job } = connection;
  const attributes: Description["attributes"] = {
    "nuncio.action": action,
    "nuncio.transport": type,
    "nuncio.request_id": connection.requestId,
  };
  if (type === "local" || type === "cli") return { name: action, kind: "INTERNAL", attributes };
  if (type === "task") {
    attributes["messaging.system"] = "bullmq";
    attributes["messaging.operation.type"] = "process";
    attributes["messaging.operation.name"] = "process";
    if (queue) attributes["messaging.destination.name"] = queue;
    if (job) attributes["messaging.message.id"] = job.id;
    if (job) attributes["nuncio.job.attempt"] = job.attempt;
    // Most apps have one queue, whose name would tell no two jobs apart.
    return { name: `process ${action}`, kind: "CONSUMER", attributes };
  }
  if (connection.ip) attributes["client.address"] = connection.ip;
  if (!request || !route) {
    attributes["rpc.system.name"] = "nuncio";
    attributes["rpc.method"] = action;
    return { name: action, kind: "SERVER", attributes };
  }
  attributes["http.request.method"] = request.method;
  attributes["http.route"] = route;
  attributes["url.scheme"] = "http";
  // The path as sent may hold a secret, so its params are left as the route names them.
  attributes["url.path"] = route;
  return { name: `${request.method} ${route}`, kind: "SERVER", attributes };
}

const LONGEST_SQL = 4096;
/** Text in quotes: with backslash escapes, plain, or between dollars. Names come first, since they may hold a quote. */
const NAME_OR_LITERAL = /"[^"]*"|\be'(?:[^'\\]+|\\.|'')*'?|(?:'[^']*'?)+|(\$(?:[a-z_]\w*)?\$).*?(?:\1|$)/gis;
const OPERATION = /^[\s(]*([a-z]+)/i;
const TABLE = /\b(?:from|into|update)\s+(?:(?:"[^"]+"|\w+)\.)?(?:"([^"]+)"|([a-z_]\w*)\b(?!\())/i;

export function describeQuery(sql: string): Description {
  // Parameters never get here, but hand-written SQL may spell a value out.
  const text = sql
    .slice(0, LONGEST_SQL)
    .replace(NAME_OR_LITERAL, (found) => (found[0] === '"' ? found : "?"));
  const [, quoted, bare] = TABLE.exec(text) ?? [];
  const summary = [OPERATION.exec(text)?.[1]?.toUpperCase(), quoted ?? bare].filter(Boolean).join(" ");
  const attributes = { "db.system.name": "postgresql", "db.query.text": text };
  if (!summary) return { name: "postgresql", attributes };
  return { name: summary, attributes: { ...attributes, "db.query.summary": summary } };
}
