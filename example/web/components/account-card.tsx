import { useMutation } from "@tanstack/react-query";
import { signOut, type User } from "../session.ts";
import { Avatar } from "./avatar.tsx";

export function AccountCard({ user }: { user: User }) {
  const { mutate, error } = useMutation({ mutationFn: signOut });
  return (
    <section className="card padded">
      <div className="person">
        <Avatar name={user.name} />
        <div>
          <h2>{user.name}</h2>
          <p className="quiet">{user.email}</p>
        </div>
      </div>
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
