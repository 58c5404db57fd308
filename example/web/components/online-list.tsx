import { useOffline } from "../hooks/use-offline.ts";
import type { Member } from "../hooks/use-presence.ts";
import { Avatar } from "./avatar.tsx";

export function OnlineList({ members, ownId }: { members: Member[] | undefined; ownId: number }) {
  const known = useOffline() ? undefined : members?.toSorted((a, b) => a.name.localeCompare(b.name));
  return (
    <section className="card padded">
      <h2>Online {known && <span className="count">{known.length}</span>}</h2>
      {known ? (
        <ul className="online" aria-label="Online">
          {known.map(({ id, name, avatarId }) => (
            <li key={id} className="person">
              <Avatar name={name} id={avatarId} />
              <p>
                {name} {id === ownId && <span className="quiet">(you)</span>}
              </p>
            </li>
          ))}
        </ul>
      ) : (
        <p className="quiet">Connecting…</p>
      )}
    </section>
  );
}
