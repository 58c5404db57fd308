import { mayFail, type Program, type Sender } from "./programs.fixture.ts";
import { chainOf, stands, type Trace } from "./trace.fixture.ts";

export interface Answer {
  request: number;
  sender: Sender;
  /** The id of a run, an error, or nothing if the sender left. */
  outcome: { run: number } | { error: { type: string; message: string } } | undefined;
}

/** What was found once the program had ended. */
export interface Observed {
  answers: Answer[];
  /** Each row and each broadcast, by the id of its effect. */
  found: { tenant: string; id: number }[];
  /** The log, the errors and the jobs' results. */
  shown: string;
}

export const PIN = "hunter2";

/** A throw, a failed query, a time-out, and work that was cut short with its transaction or its caller. */
const EXPECTED_ERRORS = ["FORBIDDEN", "VALIDATION", "TIMEOUT", "CANCELLED"];

/** Each way in which what was observed breaks a guarantee. */
export function violationsOf(program: Program, trace: Trace, { answers, found, shown }: Observed): string[] {
  return [
    ...effectViolations(trace, found),
    ...answers.flatMap((answer) => answerViolations(program, trace, answer)),
    ...keyViolations(program, trace),
    ...cacheViolations(trace),
    ...(shown.includes(PIN) ? ["a secret shows"] : []),
  ];
}

function* effectViolations({ effects }: Trace, found: Observed["found"]): Generator<string> {
  const byId = Map.groupBy(found, ({ id }) => id);
  for (const [id, { kind, tenant, frame, isAcknowledged }] of effects.entries()) {
    const copies = byId.get(id) ?? [];
    if (copies.some((copy) => copy.tenant !== tenant)) yield `${kind} ${id} reached another tenant`;
    if (copies.length > 1) yield `${kind} ${id} happened ${copies.length} times`;
    if (copies.length > 0 && !stands(frame)) yield `${kind} ${id} outlived its rollback`;
    if (copies.length === 0 && isAcknowledged && stands(frame)) yield `${kind} ${id} was lost`;
  }
}

function answerViolations(program: Program, { runs }: Trace, { request, sender, outcome }: Answer): string[] {
  const asked = program[request];
  if (!outcome || !asked) return [];
  if ("error" in outcome) {
    const { type, message } = outcome.error;
    const isExpected = sender.leaveAfter !== undefined || mayFail(asked.kind, asked.steps);
    return isExpected && EXPECTED_ERRORS.includes(type)
      ? []
      : [`request ${request} failed: ${type} ${message}`];
  }
  const run = runs[outcome.run];
  if (run?.request !== request || run.tenant !== sender.tenant || run.user !== sender.user) {
    return [`request ${request} got another caller's result`];
  }
  return run.hasSucceeded && stands(run.frame)
    ? []
    : [`request ${request} got a result that was not committed`];
}

function* keyViolations(program: Program, { runs }: Trace): Generator<string> {
  const keyed = runs.filter(
    ({ request, hasSucceeded, frame }) =>
      (program[request]?.key ?? "none") !== "none" && hasSucceeded && stands(frame),
  );
  for (const [who, own] of Map.groupBy(
    keyed,
    ({ request, tenant, user }) => `${request} of ${tenant}/${user}`,
  )) {
    if (own.length > 1) yield `the key of request ${who} ran ${own.length} times`;
  }
}

function* cacheViolations({ computes, cacheReads }: Trace): Generator<string> {
  for (const { tenant, frame, compute } of cacheReads) {
    const source = computes[compute];
    if (source?.tenant !== tenant) yield "a cached value reached another tenant";
    const undone = chainOf(source?.frame).filter(({ outcome }) => outcome !== "committed");
    if (undone.some((each) => !chainOf(frame).includes(each))) yield "a cached value outlived its rollback";
  }
}
