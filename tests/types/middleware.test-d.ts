import {
  type Action,
  type ActionMiddleware,
  type Connection,
  rateLimit,
  signedIn,
} from "../../packages/app/public.ts";

declare const user: { isAdmin: boolean } | undefined;

export const predicates: ActionMiddleware[] = [
  { guard: () => false },
  { guard: ({ session }) => session !== undefined },
  { guard: async () => user?.isAdmin === true },
  { guard: ({ ip }) => (ip ? undefined : false) },
  { before: async (_params, { ip }) => (ip ? undefined : false) },
  { before: (params) => params !== null },
];

export const unsafe: ActionMiddleware[] = [
  // @ts-expect-error: with no user it returns undefined, which admits.
  { guard: () => user?.isAdmin },
  // @ts-expect-error: the same, async.
  { before: async () => user?.isAdmin },
  // @ts-expect-error: a row that is not found is undefined too.
  { guard: async () => user },
];

export class AsClass implements ActionMiddleware<{ id: number }> {
  guard({ session }: Connection): boolean {
    return session !== undefined;
  }

  async before({ id }: { id: number }) {
    return id > 0;
  }
}

export class RefusesOnly implements ActionMiddleware {
  async guard({ ip }: Connection) {
    if (!ip) return false;
    return undefined;
  }
}

// These forms were valid when a check could return only void.
const typed: ActionMiddleware<{ id: number }> = { before: ({ id }) => void id };
export const earlier: ActionMiddleware[] = [
  typed,
  { guard: (connection) => signedIn.guard?.(connection) },
  { guard: (connection): void | Promise<void> => signedIn.guard?.(connection) },
  { guard: async (connection) => await signedIn.guard?.(connection) },
];

export const limited: Action = {
  name: "limited",
  middleware: [
    rateLimit({ max: 1, window: 1, by: ({ email }: { email: string }) => email }),
    // @ts-expect-error: an object is not one value.
    rateLimit({ max: 1, window: 1, by: () => user }),
  ],
  run() {},
};
