import { z } from "zod";
import { Inputs, type Issue, Scrubber, SetupError, TextTree, TypedError } from "../../core/index.ts";
import type { Environment } from "./config.ts";
import type { EnvValues } from "./define-env.ts";

const MAX_DEPTH = 64;
/** A shorter value, such as `0`, is likely to be in a message by chance. */
const MIN_QUOTED_LENGTH = 6;

/** Checks the app's own variables. The error lists every problem, and holds no value. */
export async function readEnv(
  schemas: ReadonlyMap<object, z.ZodObject>,
  environment: Environment,
): Promise<{ values: EnvValues; scrubber: Scrubber | undefined }> {
  const values = new Map<object, Record<string, unknown>>();
  const secrets: string[] = [];
  const problems: string[] = [];
  for (const [env, schema] of schemas) {
    const inputs = new Inputs(schema, MAX_DEPTH);
    const given = inputs.read(rawInputOf(inputs, environment));
    try {
      const parsed = Object(await inputs.validate(given));
      values.set(env, parsed);
      secrets.push(...inputs.secretsIn([given.values, parsed]));
    } catch (error) {
      const issues =
        (error instanceof TypedError && error.issues) || (await findThrows(inputs, given.values));
      // A refinement's message may quote the value.
      const texts = [...inputs.fields.keys()].map((name) => environment[name] ?? "");
      const scrubber = new Scrubber([
        ...inputs.secretsIn([given.values]),
        ...texts.filter((text) => text.length >= MIN_QUOTED_LENGTH),
      ]);
      for (const { path, message } of issues) {
        const [name, ...inside] = path;
        const place = [
          name,
          ...inside.map((step) => (typeof step === "string" ? scrubber.text(step) : step)),
        ];
        const isUnset = name !== undefined && !environment[name]?.trim();
        problems.push(
          `${place.join(".") || "Together"}: ${isUnset ? "Not set. " : ""}${scrubber.text(message)}`,
        );
      }
    }
  }
  if (problems.length > 0) {
    throw new SetupError(["Fix these variables, in the environment or in .env:", ...problems].join("\n  "));
  }
  return { values, scrubber: secrets.length > 0 ? new Scrubber(secrets) : undefined };
}

/** A variable cannot be repeated as a flag can, so a list is separated by commas, or is JSON. */
function rawInputOf({ fields }: Inputs, environment: Environment): Parameters<Inputs["read"]>[0] {
  const json: Record<string, unknown> = {};
  const text = new TextTree();
  for (const [name, { kind }] of fields) {
    const value = environment[name];
    if (!value?.trim()) continue;
    const list = kind.is === "list" ? jsonListIn(value) : undefined;
    if (list) json[name] = list;
    else {
      const items = kind.is === "list" ? value.split(",").flatMap((item) => item.trim() || []) : [value];
      text.set(name, new TextTree()).values.push(...items);
    }
  }
  return { json, text };
}

function jsonListIn(text: string): unknown[] | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** A callback threw, which ends the whole parse. Its message is left out, since it may quote a part of the value. */
async function findThrows({ fields }: Inputs, given: Record<string, unknown>): Promise<Issue[]> {
  const message = "A transform or refinement of the schema threw an error";
  const issues: Issue[] = [];
  for (const [name, { schema }] of fields) {
    const result = await z
      .safeParseAsync(schema, given[name])
      .catch(() => ({ error: { issues: [{ message }] } }));
    for (const issue of result.error?.issues ?? []) issues.push({ path: [name], message: issue.message });
  }
  return issues.length > 0 ? issues : [{ path: [], message }];
}
