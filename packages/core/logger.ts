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

export interface RootLogger extends Logger {
  /** For a call that had no error: writes what `logger[level](fields, "call")` would at an enabled level, but faster. */
  writeCallLine?: ((level: LogLevel, fields: { action: string }) => void) | undefined;
}
