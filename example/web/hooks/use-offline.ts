import { notifyManager, onlineManager } from "@tanstack/react-query";
import { useSyncExternalStore } from "react";
import { client, isOutage, queryClient } from "../client.ts";

const queries = queryClient.getQueryCache();

function subscribe(onChange: () => void) {
  // The cache also changes while React renders, so its notifications are deferred.
  const stops = [
    client.watch(onChange),
    onlineManager.subscribe(onChange),
    queries.subscribe(notifyManager.batchCalls(onChange)),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}

function isOffline(): boolean {
  if (!onlineManager.isOnline() || client.status === "offline") return true;
  return queries.findAll({ type: "active" }).some(({ state }) => isOutage(state.fetchFailureReason));
}

/** Whether the browser, the socket or a query has lost the server. */
export function useOffline(): boolean {
  return useSyncExternalStore(subscribe, isOffline);
}
