import { useEffect, useState } from "react";
import { client, noticeSignOut } from "../client.ts";

export interface Member {
  id: number;
  name: string;
}

/** While someone is signed in, tells who else is, and what a screen reader should say of a new message. */
export function usePresence(userId: number | undefined) {
  const [members, setMembers] = useState<Member[]>();
  const [announcement, setAnnouncement] = useState("");

  useEffect(() => {
    if (userId === undefined) return;
    const stop = client.subscribe("messages", {
      onMessage: (message) => setAnnouncement(`New message from ${message.user_name}.`),
      onMembers: setMembers,
      onError: noticeSignOut,
    });
    return () => {
      stop();
      setMembers(undefined);
    };
  }, [userId]);

  return { members, announcement };
}
