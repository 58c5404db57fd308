import { throwIfRefused } from "../access/guard-result.ts";
import type { Action, ActionMiddleware } from "../actions/action.ts";
import { isThenable, unwrapIfFulfilled } from "../async/promises.ts";
import { ErrorType, TypedError } from "../errors/errors.ts";
import type { Inputs } from "../input/inputs.ts";
import { toPartialJson } from "../json/json.ts";
import { toJsonValue } from "../json/json-value.ts";
import { download } from "../output/download.ts";
import type { Outputs } from "../output/outputs.ts";
import { bindBodyToScope } from "../output/response-scope.ts";
import type { Call, Step } from "./call.ts";
import { activeScope } from "./scope.ts";

export interface ActionParts {
  definition: Action;
  inputs: Inputs;
  outputs: Outputs | undefined;
  isStream: boolean;
}

/**
 * At load, composes every step after identifying the caller into one function:
 * each middleware's `guard` and `around`, then inputs, each `before`, `run` and outputs.
 */
export function composeSteps(parts: ActionParts, middleware: readonly ActionMiddleware<never>[]): Step {
  const runAction = actionStep(parts, middleware);
  const innermost: Step = (call) => {
    call.work = call.live ? call.live.wrap(runAction.bind(undefined, call)) : runAction(call);
    return call.work;
  };
  return middleware.reduceRight(withMiddleware, innermost);
}

function withMiddleware(next: Step, middleware: ActionMiddleware<never>): Step {
  const rest = middleware.around ? withAround(next, middleware) : next;
  if (!middleware.guard) return rest;
  return async (call) => {
    call.throwIfAborted();
    const checkResult: unknown = middleware.guard?.(call);
    if (checkResult !== undefined) throwIfRefused(await checkResult);
    const result = unwrapIfFulfilled(rest(call));
    return result instanceof Promise ? await result : result;
  };
}

function withAround(next: Step, middleware: ActionMiddleware<never>): Step {
  return async (call) => {
    call.throwIfAborted();
    let inner: unknown;
    const outer = await middleware.around?.(call, () => {
      const rest = next(call);
      // Also marks a failure as handled, in case `around` has thrown or returned without waiting.
      rest.then((result) => (inner = result), ignore);
      return rest;
    });
    // `await next()` with no `return` type-checks, and must not lose the result.
    return outer === undefined || outer === inner ? inner : bindBodyToScope(outer);
  };
}

function ignore(): void {}

function actionStep(parts: ActionParts, middleware: readonly ActionMiddleware<never>[]): Step {
  const { definition, inputs, outputs, isStream } = parts;
  const checks = middleware.filter((each) => each.before);
  return async (call) => {
    call.throwIfAborted();
    call.stage = "inputs";
    const raw = typeof call.input === "function" ? call.input() : call.input;
    const given = inputs.read(raw instanceof Promise ? await raw : raw);
    call.given = given.values;
    call.throwIfAborted();
    const valid = inputs.validate(given);
    call.params = valid instanceof Promise ? await valid : valid;
    const params = call.params as never; // The action's own schema made it.
    call.stage = "run";
    call.throwIfAborted();
    const unchanged = call.live?.result && checks.length > 0 ? toPartialJson(params) : undefined;
    for (const check of checks) {
      throwIfRefused(await check.before?.(params, call));
      call.throwIfAborted();
    }
    if (unchanged !== undefined && unchanged !== toPartialJson(params)) throw changedSharedParams(call);
    if (call.live?.result) return call.live.result();

    const running = unwrapIfFulfilled(definition.run(params, call));
    // `isStream` says that `run` is an async generator.
    if (isStream) return stream(running as AsyncIterable<unknown>, call, outputs);
    const result = isThenable(running) ? await running : running;
    if (!call.wantsLateResult) call.throwIfAborted();
    if (call.live && (result instanceof Response || result instanceof Blob)) throw notJson(call);
    if (result instanceof Response) {
      if (call.type !== "http" && call.type !== "local") throw onlyOverHttp("an HTTP response", call);
      return bindBodyToScope(result);
    }
    if (typeof result === "object" && result && Symbol.asyncIterator in result) {
      throw new Error("`run` returned a stream. Declare it as `async *run` and `yield*` the stream.");
    }
    if (!outputs) return prepareResult(result, call);
    const checked = outputs.check(result);
    return prepareResult(checked instanceof Promise ? await checked : checked, call);
  };
}

/** A file becomes a download here, so that middleware such as `idempotent` sees the response. */
function prepareResult(result: unknown, call: Call): unknown {
  if (typeof result !== "object" || result === null || call.type === "local") return result;
  // MCP has its own form for a file, which its message names.
  if (result instanceof Blob && call.type !== "mcp") {
    if (call.type !== "http") throw onlyOverHttp("a file", call);
    return download(result, call.target.definition.web?.status);
  }
  // The transport would find a part that JSON cannot carry only after the commit. Middleware may yet convert
  // a whole result of another class, such as bytes.
  if (activeScope()?.transaction && isContainer(result)) toJsonValue(result, "throw");
  return result;
}

function isContainer(value: object): boolean {
  return Array.isArray(value) || value instanceof Set || value instanceof Map || value.constructor === Object;
}

/** A generator's body runs in the context of whoever pulls it, so it is pulled here, inside the call. */
async function stream(
  chunks: AsyncIterable<unknown>,
  call: Call,
  outputs: Outputs | undefined,
): Promise<void> {
  let yieldedAt = performance.now();
  for await (const chunk of chunks) {
    const checked = outputs ? await outputs.check(chunk) : chunk;
    call.throwIfAborted();
    await call.onChunk?.(checked);
    // A generator that never waits would starve the event loop, and with it its own cancel.
    if (performance.now() - yieldedAt > 5) {
      await new Promise((resolve) => setImmediate(resolve));
      yieldedAt = performance.now();
    }
    call.throwIfAborted();
  }
}

function onlyOverHttp(what: string, call: Call): TypedError {
  const message = `"${call.action}" returns ${what}, so it can be called only over HTTP.`;
  return new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message });
}

function notJson(call: Call): TypedError {
  const message = `"${call.action}" returns a file or an HTTP response, which cannot be followed.`;
  return new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message });
}

/** The shared run reads the inputs anew, and would lose a change that limits them to this caller. */
function changedSharedParams(call: Call): TypedError {
  const message = `A \`before\` hook changed the params of "${call.action}", which is shared. Set \`live = true\`.`;
  return new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message });
}
