import { type Call, type CallWrapper, type Connection, type Logger, MASK } from "../../core/index.ts";
import { queueOf } from "../../transports/jobs/index.ts";

/** A call that is about to begin, for a plugin's `enterCall`. Its caller has not been identified yet. */
export interface CallStart {
  connection: Connection;
  /** A network caller's. On a socket, those of its upgrade. */
  headers: Headers | undefined;
  /** Over HTTP, the action's route, such as `/api/users/:user`. */
  route: string | undefined;
  /** In a job. */
  queue: string | undefined;
  /** True in a re-run of a live action. `onCall` sees such a call only if it fails. */
  isRerun?: boolean | undefined;
  /**
   * Copies JSON data with the secret inputs masked, of this call and of those that led to it, once they have been read.
   *
   * A number that is a secret becomes text. Undefined where there can be none.
   */
  mask: (<Data>(data: Data) => Data) | undefined;
}

export type EnterCall = (start: CallStart, next: () => void) => void;

/** Joins the plugins' hooks, the first outermost. Whatever one does, the call runs, and runs once. */
export function composeCallWrapper(hooks: EnterCall[], logger: Logger): CallWrapper | undefined {
  if (hooks.length === 0) return undefined;

  function enter<Result>(at: number, start: CallStart, work: () => Result): Result {
    const hook = hooks[at];
    if (!hook) return work();
    let done: { result: Result } | undefined;
    const next = (): Result => {
      done ??= { result: enter(at + 1, start, work) };
      return done.result;
    };
    try {
      hook(start, next);
    } catch (err) {
      logger.error({ err }, "A plugin's enterCall hook failed");
    }
    return next();
  }

  return (call, work) => (call.target.isQuiet ? work() : enter(0, startOf(call), work));
}

function startOf(call: Call): CallStart {
  const { type, target, caller } = call;
  return {
    connection: call,
    headers: type === "local" ? undefined : caller.headers,
    route: type === "http" ? target.route?.path : undefined,
    queue: type === "task" ? queueOf(target) : undefined,
    isRerun: call.root.live?.isRepeat,
    // Read late, it also knows the secrets that inner calls have returned.
    get mask(): CallStart["mask"] {
      // Masking keeps the shape of the data, except that a secret number becomes text.
      return mayHaveSecrets(call) ? (data) => masked(call, data) as typeof data : undefined;
    },
  };
}

function mayHaveSecrets(call: Call): boolean {
  const { target, parent, passedSecrets } = call;
  if (target.inputs.hasSecrets || passedSecrets) return true;
  return parent ? mayHaveSecrets(parent) : call.scrubber !== undefined;
}

function masked(call: Call, data: unknown): unknown {
  try {
    return call.scrubber?.json(data) ?? data;
  } catch {
    // Inputs that are circular, or whose getters throw, cannot be searched, so no text can be trusted.
    return JSON.parse(JSON.stringify(data, (_, value) => (typeof value === "string" ? MASK : value)));
  }
}
