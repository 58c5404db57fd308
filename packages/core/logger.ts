export type LogLevel = "trace" | "debug" | "info" | "warn" | "error" | "fatal";

interface LogMethod {
  (message: string): void;
  (fields: object, message?: string): void;
}

/** Writes one structured line per call of a method. Pass an error as the field `err`. */
export interface Logger extends Record<LogLevel, LogMethod> {
  child(fields: Record<string, unknown>): Logger;
  isLevelEnabled(level: LogLevel): boolean;
}
