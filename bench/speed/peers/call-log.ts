import pino from "pino";

export const isLogging = process.env["LOG_LEVEL"] === "info";

// Buffered, as pino advises for speed. On one core, handing the writes to a thread gains nothing.
const logger = pino({ base: null }, pino.destination({ minLength: 4096, sync: true }));

/** A line with the fields of Nuncio's own. */
export function logCall(status: number, durationMs: number, ip: string | undefined, params: object): void {
  logger.info(
    {
      action: "message:create",
      via: "http",
      outcome: status < 400 ? "OK" : "VALIDATION",
      status,
      durationMs: Math.round(durationMs * 100) / 100,
      requestId: crypto.randomUUID(),
      ip,
      params,
    },
    "call",
  );
}
