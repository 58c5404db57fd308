import { useMutation } from "@tanstack/react-query";
import { ClientError } from "nuncio/client";
import { type ChangeEvent, useRef } from "react";
import { client, refresh } from "../client.ts";
import type { User } from "../session.ts";
import { Avatar } from "./avatar.tsx";

export function AvatarCard({ user }: { user: User }) {
  const picker = useRef<HTMLInputElement>(null);
  const { mutate, error, isPending } = useMutation({
    async mutationFn(image: File | null) {
      await (image ? client.call("avatar:upload", { image }) : client.call("avatar:delete", {}));
      await refresh("session:view");
    },
  });
  const isRefused = error instanceof ClientError && ["VALIDATION", "TOO_LARGE"].includes(error.type);

  function upload({ currentTarget: input }: ChangeEvent<HTMLInputElement>) {
    const image = input.files?.[0];
    if (image) mutate(image);
    // Otherwise, choosing the same file again would not be a change.
    input.value = "";
  }

  return (
    <section className="card padded">
      <div className="person portrait">
        <Avatar name={user.name} id={user.avatarId} />
        <div>
          <h2>Picture</h2>
          <p className="quiet">A PNG, JPEG, WebP or GIF of at most 2 MB. Everyone can see it.</p>
        </div>
      </div>
      {error && (
        <p role="alert" className="failure">
          {isRefused ? "That file is too large, or is not one of these kinds." : error.message}
        </p>
      )}
      <div className="buttons">
        <input
          ref={picker}
          type="file"
          accept="image/png,image/jpeg,image/webp,image/gif"
          hidden
          onChange={upload}
        />
        <button
          type="button"
          className="primary"
          aria-disabled={isPending}
          onClick={() => picker.current?.click()}
        >
          Upload a picture
        </button>
        {user.avatarId && (
          <button type="button" aria-disabled={isPending} onClick={() => mutate(null)}>
            Remove
          </button>
        )}
      </div>
    </section>
  );
}
