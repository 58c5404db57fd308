import type { ResultOf } from "nuncio/client";
import { useEffect, useState } from "react";
import type { ClientActions } from "../../nuncio.gen.ts";
import { client, noticeSignOut, refresh } from "../client.ts";

type Message = ResultOf<ClientActions["message:create"]>["message"];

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
    const stop = client.subscribe<Message, Member>("messages", {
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
