import { useEffect, useState } from "react";
import { client, noticeSignOut } from "../client.ts";

export interface Member {
  id: number;
  name: string;
  avatarId: string | null;
}

/** While someone is signed in, tells who else is, and what a screen reader should say of a new message. */
export function usePresence(userId: number | undefined, avatarId: string | null | undefined) {
  const [members, setMembers] = useState<Member[]>();
  const [announcement, setAnnouncement] = useState("");

  // It subscribes again when `avatarId` changes, so that the others see the new picture.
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
  }, [userId, avatarId]);

  return { members, announcement };
}
