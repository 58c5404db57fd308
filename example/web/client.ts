import { MutationCache, QueryCache, QueryClient } from "@tanstack/react-query";
import { ClientError, createClient } from "nuncio/client";
import { type ClientActions, routes } from "../nuncio.gen.ts";

export const client = createClient({ routes });

export const queryClient = new QueryClient({
  queryCache: new QueryCache({ onError: noticeSignOut }),
  mutationCache: new MutationCache({ onError: noticeSignOut }),
  defaultOptions: {
    // A read waits out an outage. Any other error would only be repeated.
    queries: {
      retry: (_failures, error) => isOutage(error),
      retryDelay: (failures) => Math.min(500 * 2 ** failures, 5000),
    },
    // A write fails at once, and its form keeps what was typed.
    mutations: { networkMode: "always" },
  },
});

/** Fetches an action's results again, whatever their params. */
export function refresh(name: keyof ClientActions): Promise<void> {
  return queryClient.invalidateQueries({ queryKey: [name] });
}

/** `BAD_RESPONSE` is what a proxy's error page becomes. */
export function isOutage(error: unknown): boolean {
  return error instanceof ClientError && ["NETWORK", "UNAVAILABLE", "BAD_RESPONSE"].includes(error.type);
}

/** A session may expire, or be ended in another tab. */
export function noticeSignOut(error: Error): void {
  if (error instanceof ClientError && error.type === "UNAUTHENTICATED") void refresh("session:view");
}
