import { backoff } from "../../client/commands.ts";
import { ErrorType, TypedError, toJson } from "../../core/index.ts";
import { escapeControls, type Output } from "../output.ts";

export type PrintLine = (value: unknown) => Promise<void>;

/**
 * Prints the results of a server's live action, and subscribes again whenever the server becomes unavailable.
 * A failure before the first result is final, so that a wrong address is reported at once.
 */
export async function followWithRetry(
  output: Output,
  subscribe: (print: PrintLine) => Promise<void>,
): Promise<void> {
  let lastPrinted: string | undefined;
  let failures = 0;
  const print: PrintLine = async (result) => {
    if (failures > 0) console.error("Reconnected.");
    failures = 0;
    // A new subscription starts with the current result, which may be the one that was printed last.
    const json = toJson(result);
    if (json === lastPrinted) return;
    lastPrinted = json;
    await output.line(result);
  };
  while (true) {
    try {
      return await subscribe(print);
    } catch (error) {
      if (lastPrinted === undefined || !isTemporary(error, failures > 0)) throw error;
      if (failures === 0) console.error(`${escapeControls(error.message)} Reconnecting…`);
      await Bun.sleep(backoff(failures++) + (error.retryAfter ?? 0) * 1000);
    }
  }
}

/** On the way back, a proxy may time out, and a rate limit may count the new subscription. */
function isTemporary(error: unknown, isReconnecting: boolean): error is TypedError {
  if (!(error instanceof TypedError)) return false;
  if (error.type === ErrorType.UNAVAILABLE) return true;
  return isReconnecting && (error.type === ErrorType.TIMEOUT || error.type === ErrorType.RATE_LIMITED);
}
