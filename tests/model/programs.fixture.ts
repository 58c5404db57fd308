import * as fc from "fast-check";

export const TENANTS = ["acme", "globex"] as const;
export const USERS = [1, 2] as const;

/** Which of the app's actions runs a list of steps. */
export interface ActionKind {
  /** Whether it has the `transaction` middleware. */
  atomic: boolean;
  /** `short` has a time-out that any step may miss. `stuck` has too, and never ends by itself. */
  timeout: "none" | "short" | "stuck";
}

export type Step =
  | { do: "write" | "enqueue" | "broadcast" | "throw" | "failQuery" }
  | { do: "sleep" | "slowQuery"; ms: number }
  | { do: "catch" | "transaction"; steps: Step[] }
  | { do: "call"; kind: ActionKind; steps: Step[] }
  /** With `all`, the first failure ends the wait and leaves the other branches running. */
  | { do: "all" | "allSettled"; branches: Step[][] }
  | { do: "remember"; steps: Step[] };

export interface Sender {
  tenant: (typeof TENANTS)[number];
  user: (typeof USERS)[number];
  via: "http" | "socket";
  delay: number;
  /** Milliseconds until it disconnects, or cancels its call. */
  leaveAfter: number | undefined;
}

/** Every sender sends the same params, and the same idempotency key if there is one. */
export interface Request {
  kind: ActionKind;
  /** Where `idempotent()` stands in the middleware, beside `transaction`. */
  key: "none" | "first" | "last";
  steps: Step[];
  senders: Sender[];
}

/** Requests that are sent at about the same time. */
export type Program = Request[];

/** Subscribes to a live action while a program runs. */
export interface Follower extends Pick<Sender, "tenant" | "user" | "delay"> {
  action: "personal" | "shared";
  /** How long each run goes on after its read, so that commits fall inside it. */
  holdMs: number;
}

const actionKind = fc.record({
  atomic: fc.boolean(),
  timeout: fc.constantFrom("none", "none", "none", "none", "short", "stuck"),
});

/** A compute holds no `remember`, since one that asks for its own key is a mistake of the app. */
function stepsOf(depth: number, mayRemember: boolean): fc.Arbitrary<Step[]> {
  const simple: fc.WeightedArbitrary<Step>[] = [
    { weight: 8, arbitrary: fc.record({ do: fc.constantFrom("write", "write", "enqueue", "broadcast") }) },
    { weight: 2, arbitrary: fc.record({ do: fc.constantFrom("throw", "throw", "throw", "failQuery") }) },
    { weight: 3, arbitrary: fc.record({ do: fc.constantFrom("sleep", "slowQuery"), ms: fc.nat(10) }) },
  ];
  if (depth === 0) return fc.array(fc.oneof(...simple), { maxLength: 3, size: "max" });
  const steps = stepsOf(depth - 1, mayRemember);
  const nested: fc.Arbitrary<Step> = fc.oneof(
    fc.record({ do: fc.constant("transaction"), steps }),
    fc.record({ do: fc.constant("call"), kind: actionKind, steps }),
  );
  const branches = fc.array(fc.oneof(steps, fc.tuple(nested)), { minLength: 2, maxLength: 3 });
  const compound: fc.WeightedArbitrary<Step>[] = [
    { weight: 3, arbitrary: nested },
    { weight: 2, arbitrary: fc.record({ do: fc.constant("catch"), steps: fc.tuple(nested) }) },
    { weight: 4, arbitrary: fc.record({ do: fc.constantFrom("all", "allSettled", "allSettled"), branches }) },
    {
      weight: mayRemember ? 4 : 0,
      arbitrary: fc.record({ do: fc.constant("remember"), steps: stepsOf(depth - 1, false) }),
    },
  ];
  return fc.array(fc.oneof(...simple, ...compound), { minLength: 1, maxLength: 3, size: "max" });
}

const sender: fc.Arbitrary<Sender> = fc.record({
  tenant: fc.constantFrom(TENANTS[0], ...TENANTS),
  user: fc.constantFrom(USERS[0], ...USERS),
  via: fc.constantFrom("http", "socket"),
  delay: fc.nat(10),
  leaveAfter: fc.oneof({ weight: 5, arbitrary: fc.constant(undefined) }, fc.nat(30)),
});

export const programs: fc.Arbitrary<Program> = fc.array(
  fc.record({
    kind: actionKind,
    key: fc.constantFrom("none", "none", "first", "last"),
    steps: stepsOf(3, true),
    senders: fc.array(sender, { minLength: 1, maxLength: 3, size: "max" }),
  }),
  { minLength: 1, maxLength: 3, size: "max" },
);

const follower: fc.Arbitrary<Follower> = fc.record({
  tenant: fc.constantFrom(TENANTS[0], ...TENANTS),
  user: fc.constantFrom(...USERS),
  delay: fc.nat(20),
  action: fc.constantFrom("personal", "shared"),
  holdMs: fc.constantFrom(0, 20),
});

/** Most programs have none, since a last result may take the least interval between re-runs to arrive. */
export const followers: fc.Arbitrary<Follower[]> = fc.oneof(
  { weight: 5, arbitrary: fc.constant<Follower[]>([]) },
  fc.array(follower, { minLength: 2, maxLength: 5 }),
);

/** What some steps may do to the code around them. */
interface Risks {
  throws: boolean;
  /** A query may fail, which dooms the transaction that it is in even if the error is caught. */
  dooms: boolean;
  /** Work may go on after the steps have ended, and then belongs to the transaction further out. */
  outlives: boolean;
}

/** False only if the steps must succeed, whatever else the node is doing. */
export function mayFail(kind: ActionKind, steps: Step[]): boolean {
  return risksOf({ do: "call", kind, steps }).throws;
}

function risksOf(step: Step): Risks {
  const parts = ("steps" in step ? step.steps : "branches" in step ? step.branches.flat() : []).map(risksOf);
  const [throws, dooms, outlives] = (["throws", "dooms", "outlives"] as const).map((risk) =>
    parts.some((part) => part[risk]),
  ) as [boolean, boolean, boolean];
  const inTransaction = { throws: throws || dooms, dooms: dooms && outlives, outlives };
  switch (step.do) {
    case "throw":
    case "failQuery":
      return { throws: true, dooms: step.do === "failQuery", outlives: false };
    case "catch":
    case "allSettled":
      return { throws: false, dooms, outlives };
    case "all":
      return { throws, dooms, outlives: outlives || throws || dooms };
    case "transaction":
      return inTransaction;
    case "call": {
      const own = step.kind.atomic ? inTransaction : { throws, dooms, outlives };
      return step.kind.timeout === "none" ? own : { ...own, throws: true, outlives: true };
    }
    default:
      return { throws, dooms, outlives };
  }
}
