import {
  activeScope,
  assumedSession,
  type Call,
  currentScope,
  type Issue,
  inScope,
  invalidInputs,
  type PreparedAction,
  type RawInput,
  type Scope,
  toTypedError,
} from "../../../core/index.ts";
import type { JobHost } from "../host.ts";
import { type Contents, type Payload, toPayload } from "../payloads/payload.ts";
import { falsePositiveTest } from "../payloads/secret-false-positives.ts";
import { encodeValue } from "../payloads/values.ts";
import { newJobId, queueOf } from "../records/job-id.ts";
import { attemptsOf } from "../settings.ts";
import { TENANT_CONTEXT } from "../workers/tenant-context.ts";
import { declaredInputs } from "./declared-inputs.ts";
import { checkOptions, enqueueOptionsSchema } from "./options.ts";

/** A job on its way to the queue. It may wait in the outbox as JSON, and be delivered twice. */
export interface NewJob {
  id: string;
  queue: string;
  action: string;
  payload: Payload;
  enqueuedAt: number;
  /** Counts from `enqueuedAt`. */
  delay: number;
  priority: number;
  attempts: number;
  /** A hash of the action, the tenant and the `dedupeKey`, which may be long or private. */
  key?: string;
}

/** Checks the options and the inputs in the current scope, so that a look-up sees the open transaction. */
export async function newJob(host: JobHost, name: string, input: RawInput, given: unknown): Promise<NewJob> {
  const action = host.registry.get(name);
  if (!action) throw host.registry.notFound(String(name), "task");
  const options = given === undefined ? {} : checkOptions(enqueueOptionsSchema, given, "enqueue");
  const tenant = activeScope()?.tenant;
  const enqueuedAt = Date.now();
  const delay = options.at === undefined ? (options.delay ?? 0) : Number(options.at) - enqueuedAt;
  return {
    id: newJobId(action),
    queue: queueOf(action),
    action: action.name,
    payload: await buildPayload(host, action, input, options.as),
    enqueuedAt,
    delay: Math.max(0, Math.ceil(delay)),
    priority: options.priority ?? 0,
    attempts: attemptsOf(action, host.settings, options.attempts),
    ...(options.dedupeKey && {
      key: Bun.SHA256.hash(
        JSON.stringify([name, options.dedupeKey, ...(tenant ? [tenant.key] : [])]),
        "base64url",
      ),
    }),
  };
}

async function buildPayload(
  host: JobHost,
  action: PreparedAction,
  input: RawInput,
  as?: object,
): Promise<Payload> {
  const scope = currentScope();
  // Never dispatched. It tells look-ups not to trust these inputs, and knows their secrets and its parent's.
  const call = host.pipeline.open(action, { type: "task", session: assumedSession(as) }, input, scope.call);
  call.stage = "inputs";
  try {
    const given = action.inputs.read(input);
    call.given = given.values;
    const issues: Issue[] = [];
    // Copied before validation, whose callbacks may change the values in place.
    const params = encodeValue(declaredInputs(action, given.values), issues);
    const saved = { ...(as && { as }), ...saveContexts(host, scope) };
    const rest = Object.keys(saved).length > 0 ? encodeValue(saved, issues) : undefined;
    call.params = await inScope({ ...scope, call }, () => action.inputs.validate(given));
    if (issues.length > 0) throw invalidInputs(issues);
    const json = JSON.stringify(Object.assign({ params }, rest));
    // A caller may pass on a secret of its own as an input that is not marked.
    const holdsSecrets = action.inputs.hasSecrets || (call.scrubber?.text(json) ?? json) !== json;
    if (!holdsSecrets && !host.atRest.isEncrypting) return toPayload(json, undefined);
    const secrets = encodeValue(secretsIn(json, call), issues);
    return toPayload(JSON.stringify(Object.assign({ params, secrets }, rest)), host.cipher);
  } catch (thrown) {
    const error = toTypedError(thrown);
    throw call.scrubber?.error(error) ?? error;
  }
}

/** The secrets that a job's contents hold, except those of its caller that an input only equals by chance. */
function secretsIn(json: string, call: Call): string[] {
  const { scrubber, target, given, params } = call;
  if (!scrubber) return [];
  const isFalsePositive = falsePositiveTest(call);
  const copies: unknown[] = [];
  scrubber.json(JSON.parse(json), (match) => {
    if (!isFalsePositive(match)) copies.push(match.value);
    return true;
  });
  const real = target.inputs.secretsIn([given, params]).union(new Set(scrubber.foundIn(copies.join("\n"))));
  return scrubber.foundIn(json).filter((secret) => real.has(secret));
}

function saveContexts({ contexts }: JobHost, { tenant }: Scope): object {
  // The tenant is first, so that the plugins restore theirs inside it.
  const saved: Omit<Contents, "params"> = tenant ? { contexts: { [TENANT_CONTEXT]: tenant } } : {};
  for (const [plugin, context] of contexts) {
    const value = context.save();
    const field = context.optional ? "optional" : "contexts";
    if (value !== undefined) saved[field] = { ...saved[field], [plugin]: value };
  }
  return saved;
}
