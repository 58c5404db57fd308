import { type Logger, messageOf } from "../../../core/index.ts";
import type { MemberChange, PresenceStore } from "../presence/store.ts";
import { parseEntry } from "../pubsub/replay.ts";
import type { AtRest } from "../secrets/at-rest.ts";
import type { Stores } from "./stores.ts";

/** Returns the plain text, or undefined if no APP_SECRET can decrypt it. */
type Decrypt = (stored: string) => string | undefined;

/**
 * The same stores, with replayed broadcasts and presence members stored as `atRest` says.
 *
 * Without the old APP_SECRET, a replay reports a gap and a presence member is left out, each with a warning. An
 * encrypted broadcast takes a third more of its channel's replay space.
 */
export function withEncryption(stores: Stores, atRest: AtRest, logger: Logger): Stores {
  const decrypterFor =
    (what: string): Decrypt =>
    (stored) => {
      try {
        return atRest.decode(stored);
      } catch (error) {
        logger.warn(`${what} cannot be decrypted, and is left out. ${messageOf(error)}`);
        return undefined;
      }
    };
  const decryptBroadcast = decrypterFor("A stored broadcast");
  const { bus, replay } = stores;
  return {
    ...stores,
    presence: encryptedPresence(stores.presence, atRest, decrypterFor("A presence member")),
    replay: {
      append: (newEntries) =>
        replay.append(newEntries.map((post) => ({ ...post, text: atRest.encode(post.text) }))),
      async read(topic, keep, from) {
        const { newest, entries } = await replay.read(topic, keep, from);
        const decrypted = [];
        for (const entry of entries) {
          const text = decryptBroadcast(entry.text);
          // The entries then end before the newest id, so the subscriber is told of a gap.
          if (text === undefined) break;
          decrypted.push({ ...entry, text });
        }
        return { newest, entries: decrypted };
      },
    },
    bus: {
      publish: (texts) => bus.publish(texts),
      findProblem: async () => bus.findProblem?.(),
      listen: (onText, onResume) =>
        bus.listen((line) => {
          if (line.startsWith("{")) return onText(line);
          // The replay store publishes each message in the form that it stores.
          const { previous, id, text: stored } = parseEntry(line);
          const text = decryptBroadcast(stored);
          if (text !== undefined) onText(`${previous} ${id} ${text}`);
        }, onResume),
    },
  };
}

function encryptedPresence(store: PresenceStore, atRest: AtRest, open: Decrypt): PresenceStore {
  // A member is removed by its stored text, and encrypting it again would produce different text.
  // Only its own node removes it.
  const storedByLease = new Map<string, Map<string, string>>();

  function encrypt(lease: string, change: MemberChange): MemberChange {
    const stored = storedByLease.get(lease) ?? new Map<string, string>();
    storedByLease.set(lease, stored);
    const entry = `${change.topic}\n${change.member}`;
    const member = stored.get(entry) ?? atRest.encode(change.member);
    if (change.isTaken) stored.set(entry, member);
    else stored.delete(entry);
    return { ...change, member };
  }

  return {
    open: (lease, ttl) => store.open(lease, ttl),
    change: (lease, changes) =>
      store.change(lease, atRest.isEncrypting ? changes.map((change) => encrypt(lease, change)) : changes),
    async renew(lease, ttl) {
      const known = new Set(storedByLease.keys());
      const alive = await store.renew(lease, ttl);
      for (const ended of known.difference(new Set(alive))) storedByLease.delete(ended);
      return alive;
    },
    close(lease) {
      storedByLease.delete(lease);
      return store.close(lease);
    },
    async members(topic) {
      return (await store.members(topic)).flatMap(({ lease, member: stored }) => {
        const member = open(stored);
        return member === undefined ? [] : [{ lease, member }];
      });
    },
  };
}
