import { useOffline } from "../hooks/use-offline.ts";

export function OfflineNotice() {
  const isOffline = useOffline();
  // The region stays in the page, since a screen reader announces only changes to one that is there.
  return (
    <div role="status" className="offline">
      {isOffline && (
        <p>
          <strong>Offline.</strong> This page will catch up when the server is back.
        </p>
      )}
    </div>
  );
}
