import { z } from "zod";
import type { Defaults } from "./defaults.ts";
import type { Redactor } from "./schema/mask.ts";
import { type Parsed, parserFor } from "./schema/parser.ts";
import { redactorFor } from "./schema/redact.ts";
import { holdsSecret } from "./schema/secret.ts";
import { shapeOf } from "./schema/shape.ts";

/** All that depends only on an action's `outputs`, worked out once. */
export class Outputs {
  /** Hides the secrets of a result that is kept. Undefined when it has none. */
  readonly redact: Redactor | undefined;
  readonly #parse: (value: unknown) => Parsed | Promise<Parsed>;

  constructor(schema: z.ZodType, _defaults: Defaults, _label: string) {
    this.#parse = parserFor(schema);
    this.redact = holdsSecret(schema) ? redactorFor(shapeOf(schema, "out")) : undefined;
  }

  check(result: unknown): unknown {
    const parsed = this.#parse(result);
    return parsed instanceof Promise ? parsed.then(settle) : settle(parsed);
  }
}

function settle(parsed: Parsed): unknown {
  if (parsed.success) return parsed.data;
  // A plain Error, since the fault is the app's and the caller should learn nothing of the result.
  throw new Error(`The result does not fit the action's \`outputs\`:\n${z.prettifyError(parsed.error)}`);
}
