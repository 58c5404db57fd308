import { z } from "zod";
import {
  type ActionMiddleware,
  actionLabel,
  ErrorType,
  loadChecks,
  middlewareSchema,
  parseOptions,
} from "../../core/index.ts";

export const OPERATIONS = ["list", "view", "create", "update", "delete"] as const;
export type Operation = (typeof OPERATIONS)[number];

type Middleware = ActionMiddleware<never>;

const middlewareListSchema = z.array(middlewareSchema);
const middlewareByNameSchema = z.strictObject(
  Object.fromEntries(["all", ...OPERATIONS].map((name) => [name, middlewareListSchema.optional()])),
);

/** Reads the option `middleware`, and returns each operation's list. */
export function middlewareByOperation(option: unknown): (operation: Operation) => Middleware[] {
  if (option === undefined) return () => [];
  if (Array.isArray(option)) {
    const list = parseOptions(middlewareListSchema, option, "middleware");
    return () => [...list];
  }
  const { all, ...own } = parseOptions(middlewareByNameSchema, option, "middleware");
  const coversAll = all !== undefined && (all.length === 0 || all.some(mayRefuseAccess));
  return (operation) => [
    ...(all ?? []),
    ...(own[operation] ?? (coversAll ? [] : [missingGuardMarker(operation)])),
  ];
}

/** Whether it can deny access. `transaction` and a rate limit, for example, cannot. */
function mayRefuseAccess({ guard, before, openapi }: Middleware): boolean {
  const refusals: string[] = [ErrorType.UNAUTHENTICATED, ErrorType.FORBIDDEN];
  return Boolean(guard ?? before) && (openapi?.errors?.some((type) => refusals.includes(type)) ?? true);
}

/** Takes the place of an operation's missing list. It only reports the mistake when the app loads. */
function missingGuardMarker(operation: Operation): Middleware {
  const middleware = { before(): void {} };
  loadChecks.set(middleware, (action, defaults) => {
    if (!action.route) return;
    defaults.refuse(
      "crudNeedsEveryGuard",
      `${actionLabel(action)}: crudActions' \`middleware\` leaves out "${operation}", so it has no guard. ` +
        `Give it one, or write \`${operation}: []\` if it is open to everyone.`,
    );
  });
  return middleware;
}
