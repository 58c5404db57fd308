import pino from "pino";

export const isLogging = process.env["LOG_LEVEL"] === "info";

// Buffered, as pino advises for speed. By default it makes a system call for each line.
const logger = pino(
  { base: null },
  pino.destination({ minLength: 4096, sync: process.env["PSYNC"] === "1" }),
);

/** A line with the fields of Nuncio's own. */
export function logCall(status: number, durationMs: number, ip: string | undefined, params: object): void {
  logger.info(
    {
      action: "message:create",
      via: "http",
      outcome: status < 400 ? "OK" : "VALIDATION",
      durationMs: Math.round(durationMs * 100) / 100,
      requestId: crypto.randomUUID(),
      ip,
      params,
    },
    "call",
  );
}
