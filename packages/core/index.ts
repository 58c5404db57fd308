export {
  assumedSession,
  type Caller,
  type SessionListener,
  type Sessions,
} from "./access/caller.ts";
export { RequiredScopes } from "./access/credential-scopes.ts";
export * from "./access/guard-result.ts";
export { delayUntilExpiry } from "./access/session-expiry.ts";
export * from "./access/signed-in.ts";
export * from "./access/tenant.ts";
export { isNetwork } from "./access/transport.ts";
export * from "./actions/action.ts";
export type * from "./actions/channel-types.ts";
export * from "./actions/connection.ts";
export type * as Generated from "./actions/generated-types.ts";
export type * from "./actions/types-by-name.ts";
export { type Link, LinkedList } from "./async/linked-list.ts";
export { runPeriodically, withTimeout } from "./async/timers.ts";
export * from "./defaults.ts";
export { didYouMean } from "./errors/did-you-mean.ts";
export * from "./errors/errors.ts";
export { fail } from "./errors/fail.ts";
export * from "./errors/normalize-error.ts";
export * from "./input/decode-text.ts";
export { Inputs, type RawInput } from "./input/inputs.ts";
export { ReadContext } from "./input/read-context.ts";
export { textReaderFor } from "./input/read-text.ts";
export { reviverFor } from "./input/revive-json.ts";
export * from "./input/text-schemas.ts";
export * from "./input/text-tree.ts";
export * from "./json/json.ts";
export { byKey, mapValues } from "./json/records.ts";
export { LiveActions } from "./live/live-actions.ts";
export { ANY_CHANGE, type ChangeListener, type LiveStore, refreshKey } from "./live/live-run.ts";
export type { Subscription as LiveSubscription } from "./live/subscription.ts";
export * from "./logger.ts";
export { Outputs } from "./output/outputs.ts";
export { bindBodyToScope, hasBoundBody } from "./output/response-scope.ts";
export { type Call, callerDisconnected, type InputSource } from "./pipeline/call.ts";
export type { CallEvent, CallObserver } from "./pipeline/call-log.ts";
export { MAX_TIMER_MS } from "./pipeline/in-flight.ts";
export * from "./pipeline/local-call.ts";
export * from "./pipeline/pipeline.ts";
export * from "./pipeline/scope.ts";
export * from "./pipeline/services.ts";
export { ACTION_NAME, ACTION_NAME_RULE, COMMAND_NAMES } from "./registry/check-action.ts";
export * from "./registry/check-fields.ts";
export * from "./registry/ignored-hooks.ts";
export * from "./registry/prepared-action.ts";
export * from "./registry/registry.ts";
export * from "./registry/route.ts";
export { type Shape, someShape, takesAnyJson } from "./schema/kinds.ts";
export { definition, inputForms, lazyTarget, type Schema, someSchema } from "./schema/tree.ts";
export { MASK } from "./secrets/mask.ts";
export * from "./secrets/scrubber.ts";
export { containsSecret, isSecret, secret } from "./secrets/secret.ts";
export * from "./time/duration.ts";
export { inMilliseconds } from "./time/in-milliseconds.ts";
