import * as fc from "fast-check";
import { type Sender, type Step, TENANTS } from "./programs.fixture.ts";

/** One signal for a wait, sent after those before it. */
export interface SentSignal {
  delay: number;
  via: "alone" | "commit" | "rollback";
}

/** A part of a job in steps. Its place in the job is its name. */
export type Part =
  /** Its first `failures` runs fail in a way that is retried. */
  | { do: "step"; atomic: boolean; work: Step[]; parts: Part[]; failures: number | "always" }
  | { do: "sleep"; ms: number }
  | { do: "waitFor"; signals: SentSignal[] }
  | { do: "catch" | "transaction"; parts: Part[] }
  | { do: "all" | "allSettled"; branches: Part[][] }
  | { do: "race"; parts: Part[] };

export interface Workflow extends Pick<Sender, "tenant"> {
  parts: Part[];
}

const work: fc.Arbitrary<Step[]> = fc.array(
  fc.oneof(
    { weight: 3, arbitrary: fc.record({ do: fc.constantFrom("write", "write", "enqueue", "broadcast") }) },
    fc.record({ do: fc.constantFrom("sleep", "slowQuery"), ms: fc.nat(10) }),
  ),
  { minLength: 1, maxLength: 2 },
);
const failures = fc.oneof(
  { weight: 12, arbitrary: fc.constant(0) },
  { weight: 4, arbitrary: fc.constantFrom(1, 1, 2) },
  fc.constant("always" as const),
);
const sentSignal = fc.record({ delay: fc.nat(30), via: fc.constantFrom("alone", "commit", "rollback") });
const wait: fc.Arbitrary<Part> = fc.oneof(
  fc.record({ do: fc.constant("sleep"), ms: fc.nat(30) }),
  fc.record({ do: fc.constant("waitFor"), signals: fc.array(sentSignal, { maxLength: 3, size: "max" }) }),
);

function stepOf(parts: fc.Arbitrary<Part[]>, fails: typeof failures = failures): fc.Arbitrary<Part> {
  return fc.record({ do: fc.constant("step"), atomic: fc.boolean(), work, parts, failures: fails });
}

/** A step or a transaction holds no wait, since that is an error. Nor a race, whose winner may be rolled back. */
function partsOf(depth: number, mayWait: boolean): fc.Arbitrary<Part[]> {
  const racer = fc.oneof(stepOf(fc.constant([]), fc.constant(0)), wait);
  const race = fc.record({ do: fc.constant("race"), parts: fc.array(racer, { minLength: 2, maxLength: 3 }) });
  const kinds: fc.WeightedArbitrary<Part>[] = [
    { weight: 5, arbitrary: stepOf(fc.constant([])) },
    { weight: mayWait ? 3 : 0, arbitrary: wait },
    { weight: mayWait ? 2 : 0, arbitrary: race },
  ];
  if (depth > 0) {
    const [parts, inner] = [partsOf(depth - 1, mayWait), partsOf(depth - 1, false)];
    const branches = fc.tuple(parts, parts);
    kinds.push(
      { weight: 1, arbitrary: stepOf(inner) },
      { weight: 3, arbitrary: fc.record({ do: fc.constant("transaction"), parts: inner }) },
      { weight: 1, arbitrary: fc.record({ do: fc.constant("catch"), parts }) },
      { weight: 3, arbitrary: fc.record({ do: fc.constantFrom("all", "allSettled"), branches }) },
    );
  }
  return fc.array(fc.oneof(...kinds), { minLength: 1, maxLength: depth < 2 ? 2 : 3, size: "max" });
}

/** Jobs that run beside a program's requests. Most programs have none, since each takes several runs. */
export const workflows: fc.Arbitrary<Workflow[]> = fc.oneof(
  { weight: 3, arbitrary: fc.constant<Workflow[]>([]) },
  fc.array(fc.record({ tenant: fc.constantFrom(...TENANTS), parts: partsOf(2, true) }), {
    minLength: 1,
    maxLength: 2,
  }),
);

/** Every part, with its name. */
export function namedParts(parts: Part[], prefix = ""): [string, Part][] {
  return parts.flatMap((part, index) => {
    const name = `${prefix}/${index}`;
    const lists = "branches" in part ? part.branches : "parts" in part ? [part.parts] : [];
    const inner = lists.flatMap((list, branch) =>
      namedParts(list, "branches" in part ? `${name}.${branch}` : name),
    );
    return [[name, part], ...inner];
  });
}
