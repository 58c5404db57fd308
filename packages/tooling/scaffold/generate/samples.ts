import { quote } from "../code/literals.ts";
import type { FieldType } from "./fields.ts";

/** A value for a test, as code: what is passed, and what comes back through JSON. */
export interface Sample {
  given: string;
  returned: string;
}

const same = (code: string): Sample => ({ given: code, returned: code });

const SAMPLES: Partial<Record<FieldType, Sample>> = {
  int: same("7"),
  number: same("1.5"),
  bigint: { given: "42n", returned: '"42"' },
  boolean: same("true"),
  date: { given: 'new Date("2030-01-02T03:04:05Z")', returned: '"2030-01-02T03:04:05.000Z"' },
  uuid: same('"3f2b8c1e-7a54-4d09-9c6e-5b1a0e8d2f47"'),
  email: same('"ada@example.com"'),
  secret: same('"not-for-the-log"'),
  json: same('{ key: "value" }'),
  money: { given: '{ amount: 1999n, currency: "USD" }', returned: '{ amount: "1999", currency: "USD" }' },
  file: { given: 'new File(["Hello"], "hello.txt")', returned: '"hello.txt"' },
};

export function sampleOf(field: { type: FieldType; choices?: readonly string[]; isArray: boolean }): Sample {
  const { given, returned } = SAMPLES[field.type] ?? same(quote(field.choices?.[0] ?? "example"));
  return field.isArray ? { given: `[${given}]`, returned: `[${returned}]` } : { given, returned };
}
