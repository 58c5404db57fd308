import { useEffect, useState } from "react";
import { client, noticeSignOut, refresh } from "../client.ts";

export interface Member {
  id: number;
  name: string;
}

/** Keeps the list of messages fresh while someone is signed in, and tells who else is. */
export function useLiveMessages(userId: number | undefined) {
  const [members, setMembers] = useState<Member[]>();
  const [announcement, setAnnouncement] = useState("");

  useEffect(() => {
    if (userId === undefined) return;
    let hasJoined = false;
    const stop = client.subscribe("messages", {
      onMessage(message) {
        setAnnouncement(`New message from ${message.user_name}.`);
        void refresh("messages:list");
      },
      onMembers(everyone) {
        setMembers(everyone);
        // Something may have been posted between the first fetch and the subscription.
        if (!hasJoined) void refresh("messages:list");
        hasJoined = true;
      },
      onGap: () => refresh("messages:list"),
      onError: noticeSignOut,
    });
    return () => {
      stop();
      setMembers(undefined);
    };
  }, [userId]);

  return { members, announcement };
}
