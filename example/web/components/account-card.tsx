import { useMutation } from "@tanstack/react-query";
import { signOut, type User } from "../session.ts";
import { Avatar } from "./avatar.tsx";

export function AccountCard({ user, emailVerified }: { user: User; emailVerified: boolean }) {
  const { mutate, error } = useMutation({ mutationFn: signOut });
  return (
    <section className="card padded">
      <div className="person">
        <Avatar name={user.name} id={user.avatarId} />
        <div>
          <h2>{user.name}</h2>
          <p className="quiet">{user.email}</p>
        </div>
      </div>
      {!emailVerified && (
        <p className="warning">
          Your address is <a href="#profile">not verified</a> yet.
        </p>
      )}
      {error && (
        <p role="alert" className="failure">
          {error.message}
        </p>
      )}
      <button type="button" onClick={() => mutate()}>
        Sign out
      </button>
    </section>
  );
}
