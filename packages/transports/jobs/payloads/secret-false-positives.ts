import {
  type Call,
  definition,
  isRecord,
  MASK,
  type Match,
  Scrubber,
  someSchema,
} from "../../../core/index.ts";

/** A value this short equals other data by chance: a PIN, a one-time code, a month. */
const SHORT = /^(.{0,5}|-?\d{6,8})$/s;
/** A decimal, a date or a UUID, of which a short secret may be some digits. */
const FORMATTED =
  /^(-?\d+(\.\d+)?|\d{4}-\d\d-\d\d([T ][\d:.+Z-]+)?|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i;
/** Such as `id` and `status`. */
const COMMON_KEY = /^[a-z]{1,6}$/;
const SECRET_WORD = /^(pin|otp|code|secret|password|confirm|confirmation|repeat|again)$/;
const QUANTITY_WORD =
  /^(id|amount|total|sum|count|quantity|price|cost|fee|balance|cents|size|limit|percent)s?$/;

/** A text or a number among a call's inputs. */
interface Input {
  field: string;
  value: string | number;
  /** `passed`: not marked here, but a secret of the call that made or enqueued this one. */
  is: "secret" | "passed" | "plain";
}

/**
 * Tells data that only happens to equal one of the call's secrets from a copy of that secret, which stays masked.
 * In doubt it is a copy. docs/guides/secrets.md states the rule.
 *
 * A decimal, a date or a UUID that only contains the digits of a short secret is kept. So is a key that `outputs`
 * declares, and a key of up to six lower-case letters, such as `status`, that is also a key inside a secret record.
 */
export function falsePositiveTest(call: Call): (match: Match) => boolean {
  // Worked out at the first match, which most results never have.
  let inputs: Map<string, Input[]> | undefined;
  let secrets: Set<string> | undefined;
  let longSecrets: Scrubber | undefined;
  return ({ field, value, isKey }) => {
    const text = String(value);
    inputs ??= Map.groupBy(inputsOf(call), (input) => String(input.value));
    const equal = inputs.get(text) ?? [];
    // With no equal input, it is a secret only as a key of a secret record.
    if (isKey) return isOutputField(call, field) || (equal.length === 0 && COMMON_KEY.test(field));
    secrets ??= new Set(call.scrubber?.secrets);
    if (!secrets.has(text)) {
      longSecrets ??= new Scrubber([...secrets].filter((secret) => !SHORT.test(secret)));
      return FORMATTED.test(text) && longSecrets.text(text) === text;
    }
    if (!SHORT.test(text)) return false;
    if (isNamedLikeSecret(field, equal)) return false;
    if (QUANTITY_WORD.test(wordsOf(field).at(-1) ?? "")) return true;
    const same = equal.filter((input) => input.value === value);
    const plain = same.filter((input) => input.is === "plain" && !isNamedLikeSecret(input.field, equal));
    if (typeof value === "string") return plain.some((input) => input.field === field);
    const isSecretText = equal.length > 0 && same.length === 0;
    return isSecretText || plain.length > 0 || isOutputField(call, field);
  };
}

function isNamedLikeSecret(field: string, inputs: Input[]): boolean {
  const words = new Set(wordsOf(field));
  if (words.values().some((word) => SECRET_WORD.test(word))) return true;
  return inputs.some((input) => {
    if (input.is !== "secret") return false;
    const named = new Set(wordsOf(input.field));
    return words.isSubsetOf(named) || named.isSubsetOf(words);
  });
}

function wordsOf(name: string): string[] {
  return name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g)?.map((word) => word.toLowerCase()) ?? [];
}

function isOutputField({ target }: Call, field: string): boolean {
  const { outputs } = target.definition;
  return (
    outputs !== undefined &&
    someSchema(outputs, (schema) => {
      const def = definition(schema);
      return def.type === "object" && Object.hasOwn(def.shape, field);
    })
  );
}

/** Those of the call and of the calls that led to it. */
function inputsOf({ parent, target: { inputs }, given, params, passedSecrets }: Call): Input[] {
  const found = parent ? inputsOf(parent) : [];
  const own = inputs.secretsIn([given, params]);
  const passed = new Set([...(parent?.scrubber?.secrets ?? []), ...new Set(passedSecrets).difference(own)]);
  const seen = new Set<unknown>();
  // `redacted` is the same place with its secrets masked. Where it has nothing, the value is not an input.
  function visit(field: string, value: unknown, redacted: unknown): void {
    if (typeof value === "string" || typeof value === "number") {
      found.push({
        field,
        value,
        is: redacted === MASK ? "secret" : passed.has(String(value)) ? "passed" : "plain",
      });
    }
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return;
    if (seen.has(value) || (redacted !== MASK && typeof redacted !== "object")) return;
    seen.add(value);
    const isList = Array.isArray(value) || value instanceof Set;
    const copy = isList ? [...value] : value instanceof Map ? Object.fromEntries(value) : value;
    for (const [key, item] of Object.entries(copy)) {
      const place = redacted === MASK ? MASK : Object(redacted)[key];
      if (place !== undefined) visit(isList ? field : key, item, place);
    }
    seen.delete(value);
  }
  for (const values of [given, params]) if (isRecord(values)) visit("", values, inputs.redact(values));
  return found;
}
