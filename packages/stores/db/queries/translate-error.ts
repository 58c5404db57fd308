import { ErrorType, isRecord, messageOf, Scrubber, TypedError } from "../../../core/index.ts";
import { columnMisuseHint } from "../columns/column-types.ts";
import { READ_ONLY } from "../connections/driver.ts";
import { isOutdated } from "./prepared-statements.ts";

/** Returns the name that the app's code uses for a column. */
export type ColumnNamer = (table: string, column: string) => string | undefined;

/** Connection failures, too few resources, an operator's intervention, and the driver's and system's own. */
const OUTAGE = /^(08|53|57P|CONNECT|QUEUE_TIMEOUT|QUERY_TIMEOUT|CANCEL_UNANSWERED|TLS_|E[A-Z_]+$)/;
/** A deadlock, a serialization failure, or a lock that was not to be had in time. */
const CONTENTION = ["40P01", "40001", "55P03"];

/** statement_timeout, idle_in_transaction_session_timeout and transaction_timeout. */
const TIMEOUTS = ["57014", "25P03", "25P04"];

const DATA_ERRORS: Record<string, string> = {
  "22001": "A text is too long for its column.",
  "22003": "A number is out of range for its column.",
  "22007": "A date or time is not in a valid form.",
  "22008": "A date or time is out of range.",
  "22012": "A value leads to a division by zero.",
  "22021": "A text holds a character that cannot be stored, such as NUL.",
  "22P05": "A text holds a character that cannot be stored, such as NUL.",
};

/**
 * The one place where a database error gets its meaning. Neither the result nor its cause holds a query's
 * parameters; only the cause, which is for the log, holds SQL. `isReadOnly` says that the app asked for a read-only
 * transaction, in which a write fails on any server.
 */
export function translateDatabaseError(thrown: unknown, nameOf?: ColumnNamer, isReadOnly = false): Error {
  if (thrown instanceof TypedError) return thrown;
  const field = (name: string): string => {
    const value = isRecord(thrown) ? thrown[name] : undefined;
    return typeof value === "string" ? value : "";
  };
  const code = field("code");
  const cause = withoutValues(thrown, code, field("query"));
  const typed = (type: ErrorType, message: string, key?: string): TypedError =>
    new TypedError({ type, message, key, cause });
  const keyOf = (column: string | undefined): string | undefined =>
    column ? (nameOf?.(field("table_name"), column) ?? column) : undefined;

  if (code === "23505" || code === "23P01") {
    const key = keyOf(firstKeyColumn(field("detail")));
    return typed(ErrorType.CONFLICT, key ? `That ${key} is already taken.` : "That already exists.", key);
  }
  if (code === "23503" || code === "23001") {
    const key = keyOf(firstKeyColumn(field("detail")));
    const isMissing = field("message").startsWith("insert or update");
    const message = isMissing
      ? `That ${key ?? "value"} refers to nothing.`
      : "Other records still refer to it.";
    return typed(ErrorType.CONFLICT, message, key);
  }
  // By the routine, since the code is also that of a missing grant, and the message may be in any language.
  if (code === "42501" && field("routine") === "ExecWithCheckOptions") {
    return typed(ErrorType.FORBIDDEN, "You may not write this row.");
  }
  if (code === "23502") {
    const key = keyOf(field("column_name"));
    return typed(ErrorType.VALIDATION, `${key ?? "A value"} is required.`, key);
  }
  if (code === "23514") {
    return typed(ErrorType.VALIDATION, `A value breaks the rule "${field("constraint_name")}".`);
  }
  if (code.startsWith("22")) {
    return typed(ErrorType.VALIDATION, DATA_ERRORS[code] ?? "A value does not fit the type of its column.");
  }
  if (CONTENTION.includes(code))
    return typed(ErrorType.UNAVAILABLE, "It clashed with another change. Try again.");
  // One that ends the session is the cause of the driver's own error.
  const fatal = thrown instanceof Error && isRecord(thrown.cause) ? thrown.cause["code"] : undefined;
  if (TIMEOUTS.some((each) => each === code || each === fatal))
    return typed(ErrorType.TIMEOUT, "The database stopped work that took too long.");
  if (isOutdated(thrown)) {
    return typed(ErrorType.UNAVAILABLE, "The database has just been changed. Try again.");
  }
  if (code === "MAX_PARAMETERS_EXCEEDED") {
    cause.message = `A query takes fewer than 65,534 values. Write the rows in batches. ${cause.message}`;
  }
  if (OUTAGE.test(code) || (code === READ_ONLY && !isReadOnly))
    return typed(ErrorType.UNAVAILABLE, "The database is not available. Try again shortly.");
  cause.message =
    columnMisuseHint(code, field("message"), field("query"), Number(field("position"))) + cause.message;
  return cause;
}

/** Reads `email` from `Key (email)=(…)`, `Key ("userId", day)=(…)` or `Key (lower(email::text))=(…)`. */
function firstKeyColumn(detail: string): string | undefined {
  const [, quoted, bare] = /^[^(]*\((?:\w*\()*(?:"([^"]+)"|([\p{L}\p{N}_$]+))/u.exec(detail) ?? [];
  return quoted ?? bare;
}

function withoutValues(thrown: unknown, code: string, query: string): Error {
  const parameters = isRecord(thrown) && Array.isArray(thrown["parameters"]) ? thrown["parameters"] : [];
  // Data errors quote the value, or a part of it.
  const reason = code.startsWith("22") ? messageOf(thrown).replace(/".*"/s, '"…"') : messageOf(thrown);
  const scrubber = new Scrubber(parameters.slice(0, 1000).filter((value) => typeof value === "string"));
  const where = query && `\nin: ${query.slice(0, 1000)}`;
  const error = new Error(`${scrubber.text(reason) || "The query failed"}${code && ` (${code})`}${where}`);
  return Object.assign(error, { name: "DatabaseError", code });
}
