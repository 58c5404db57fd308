import {
  ErrorType,
  messageOf,
  type PreparedAction,
  type Registry,
  SetupError,
  TypedError,
} from "../../../core/index.ts";

export type Timing = { every: number } | { pattern: string; tz: string };

/** A recurring action, with the `frequency`, or the `cron` and `timezone`, of its `task`. */
export interface ScheduleInfo {
  action: string;
  queue: string;
  frequency?: number;
  cron?: string;
  timezone?: string;
  /** Set while it is paused. */
  paused?: true;
  /** Undefined while it is paused, and until workers have started and stored the schedule. */
  nextRun: Date | undefined;
}

/** Undefined for an action that does not recur. */
export function timingOf(action: PreparedAction): Timing | undefined {
  const { frequency, cron, timezone = "UTC" } = action.task ?? {};
  if (frequency !== undefined) return { every: frequency };
  return cron === undefined ? undefined : { pattern: cron, tz: timezone };
}

/** Throws a `SetupError` for a recurring action that could never run. */
export async function checkSchedules(registry: Registry): Promise<void> {
  for (const action of registry.list()) {
    const timing = timingOf(action);
    if (!timing) continue;
    const problem = ("pattern" in timing && (await cronProblem(timing))) || (await inputsProblem(action));
    if (problem) throw new SetupError(`Action "${action.name}" (${action.source}): ${problem}`);
  }
}

/** Only a warning: earlier middleware may sign the run in, and 0.1 starts such an app. */
export function scheduleWarnings(registry: Registry): string[] {
  return registry
    .list()
    .filter(
      (action) => timingOf(action) && action.definition.middleware?.some(({ openapi }) => openapi?.signedIn),
    )
    .map(
      ({ name, source }) =>
        `Action "${name}" (${source}) recurs with no session, so its middleware will refuse each run. ` +
        "Move the schedule to an action that needs no sign-in.",
    );
}

async function cronProblem(timing: { pattern: string; tz: string }): Promise<string | undefined> {
  const problem = (reason: string): string =>
    `task.cron ${JSON.stringify(timing.pattern)} is not valid: ${reason}. ` +
    'Write minute, hour, day, month and weekday, such as "30 4 * * *".';
  // The parser fills in missing fields, which would make a mistyped schedule run every minute.
  if (!/^\s*(@\w+|\S+(\s+\S+){4,5})\s*$/.test(timing.pattern)) return problem("it needs five or six fields");
  const { defaultRepeatStrategy } = await import("bullmq");
  try {
    return defaultRepeatStrategy(Date.now(), timing) ? undefined : problem("that time never comes");
  } catch (error) {
    return problem(messageOf(error));
  }
}

async function inputsProblem({ inputs }: PreparedAction): Promise<string | undefined> {
  try {
    await inputs.validate(inputs.read({}));
  } catch (error) {
    // Any other throw is from a check that needs the running app, and says nothing about the inputs.
    if (error instanceof TypedError && error.type === ErrorType.VALIDATION) {
      return `It recurs, so it runs with no inputs, but they fail with "${error.message}". Give them defaults.`;
    }
  }
  return undefined;
}
