import { useMutation } from "@tanstack/react-query";
import { use } from "react";
import { client } from "../client.ts";
import { Transport } from "../transport.ts";

interface Props {
  userId: number;
  name: string;
  isFollowed: boolean;
}

export function FollowButton({ userId, name, isFollowed }: Props) {
  const via = use(Transport);
  const { mutate, error } = useMutation({
    mutationFn: () => client.call(isFollowed ? "user:unfollow" : "user:follow", { user: userId }, { via }),
  });
  const label = isFollowed ? "Unfollow" : "Follow";
  return (
    <>
      <button type="button" className="link follow" aria-label={`${label} ${name}`} onClick={() => mutate()}>
        {label}
      </button>
      {error && (
        <span role="alert" className="failure">
          {error.message}
        </span>
      )}
    </>
  );
}
