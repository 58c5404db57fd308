import { useQuery } from "@tanstack/react-query";
import type { ResultOf } from "nuncio/client";
import type { ClientActions } from "../../nuncio.gen.ts";
import { client } from "../client.ts";
import { FollowButton } from "./follow-button.tsx";
import { Post } from "./post.tsx";

interface Props {
  label: string;
  messages: ResultOf<ClientActions["messages:list"]>["messages"];
  ownId: number | undefined;
}

/** Messages, each with a button to follow its author if someone else is signed in. */
export function MessageList({ label, messages, ownId }: Props) {
  const { data } = useQuery({
    ...client.queryOptions("user:following", {}, { live: true }),
    enabled: ownId !== undefined,
  });
  return (
    <ol aria-label={label}>
      {messages.map(({ id, userId, user_name, avatarId, createdAt, body }) => (
        <Post key={id} author={user_name} avatarId={avatarId} at={createdAt} text={body}>
          {data && userId !== ownId && (
            <FollowButton userId={userId} name={user_name} isFollowed={data.userIds.includes(userId)} />
          )}
        </Post>
      ))}
    </ol>
  );
}
