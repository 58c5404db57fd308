import { z } from "zod";
import type { Defaults } from "../defaults.ts";
import { containsCodec, encodingSchema } from "../schema/encoding.ts";
import { type Parsed, parserFor } from "../schema/parser.ts";
import { shapeOf } from "../schema/shape.ts";
import type { Redactor } from "../secrets/mask.ts";
import { redactorFor } from "../secrets/redact.ts";
import { containsSecret } from "../secrets/secret.ts";

/** A secret this long is in another field only if it was copied there. */
const MIN_TOKEN_LENGTH = 12;

/** Everything that depends only on an action's `outputs`, computed once. */
export class Outputs {
  /** What parses a result. Its output is what callers receive. */
  readonly schema: z.ZodType;
  /** Whether the declared schema holds a codec, which `schema` runs backwards. */
  readonly encodes: boolean;
  /** Hides the secrets of a result that is kept. Undefined when it has none. */
  readonly redact: Redactor | undefined;
  readonly #parse: (value: unknown) => Parsed | Promise<Parsed>;

  constructor(declared: z.ZodType, defaults: Defaults, label: string) {
    const hasCodec = containsCodec(declared);
    if (hasCodec) {
      const change = "It is decoded now, and will be encoded. To keep the response, swap its two sides then.";
      defaults.note("encodeOutputs", `${label} has a codec in its outputs. ${change}`);
    }
    this.encodes = hasCodec && defaults.rules.encodeOutputs;
    // A copy of a schema has the class of its original.
    this.schema = this.encodes ? (encodingSchema(declared) as z.ZodType) : declared;
    this.#parse = parserFor(this.schema);
    this.redact = containsSecret(declared) ? redactorFor(shapeOf(this.schema, "out")) : undefined;
  }

  /** The secrets in these results that are long enough to be recognised wherever they are copied. */
  tokensIn(results: unknown[]): string[] {
    if (!this.redact) return [];
    const found = new Set<string>();
    for (const result of results) this.redact(result, found);
    return [...found].filter((secret) => secret.length >= MIN_TOKEN_LENGTH);
  }

  check(result: unknown, mismatch = "The result does not fit the action's `outputs`"): unknown {
    const parsed = this.#parse(result);
    if (parsed instanceof Promise) return parsed.then((settled) => dataOrThrow(settled, mismatch));
    return dataOrThrow(parsed, mismatch);
  }
}

function dataOrThrow(parsed: Parsed, mismatch: string): unknown {
  if (parsed.success) return parsed.data;
  // A plain Error, since this is a bug in the app and the caller should learn nothing of the result.
  throw new Error(`${mismatch}:\n${z.prettifyError(parsed.error)}`);
}
