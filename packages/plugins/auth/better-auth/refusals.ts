import { ErrorType, TypedError } from "../../../app/public.ts";

const TYPES = new Map<number, ErrorType>([
  [401, ErrorType.UNAUTHENTICATED],
  [403, ErrorType.FORBIDDEN],
  [404, ErrorType.NOT_FOUND],
  [409, ErrorType.CONFLICT],
  [422, ErrorType.VALIDATION],
  [429, ErrorType.RATE_LIMITED],
]);

type Endpoint = (...args: unknown[]) => Promise<unknown>;

/** A copy of Better Auth's `api` whose refusals reach an action's caller, as they would from its own routes. */
export function withTypedRefusals<Api extends object>(endpoints: Api): Api {
  const wrapped = Object.entries(endpoints).map(([name, endpoint]: [string, Endpoint]) => [
    name,
    Object.assign((...args: unknown[]) => endpoint(...args).catch(rethrow), endpoint),
  ]);
  return Object.fromEntries(wrapped);
}

function rethrow(cause: Error & { statusCode?: number; body?: { code?: string } }): never {
  const status = cause?.name === "APIError" ? (cause.statusCode ?? 0) : 0;
  if (status < 400 || status >= 500) throw cause;
  const type = TYPES.get(status) ?? ErrorType.BAD_REQUEST;
  const code = cause.body?.code;
  throw new TypedError({
    type,
    message: cause.message || "The request was refused.",
    ...(code && { code }),
    cause,
  });
}
