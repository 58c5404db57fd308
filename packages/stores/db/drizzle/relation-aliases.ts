// Drizzle names a relation `parent_relation`, and Postgres reads only the first 63 bytes of a name.

const MAX_NAME_BYTES = 63;

/** No name in Postgres can hold it, so it marks an alias that is to be replaced, and those below it. */
const MARK = "\0";

/**
 * The key under which Drizzle is to see each relation: its own, unless the alias would be cut to that of its
 * parent or of a sibling. Raw SQL may name any other alias, so those stay.
 */
export function distinctKeys(parentAlias: string, keys: string[]): Map<string, string> {
  const taken = new Set([truncated(parentAlias)]);
  const distinct = new Map<string, string>();
  for (const key of keys) {
    const alias = truncated(`${parentAlias}_${key}`);
    distinct.set(key, taken.has(alias) ? key + MARK : key);
    taken.add(alias);
  }
  return distinct;
}

/** The name to write in SQL. It depends only on the given one, so a query's text is the same each time. */
export function nameInSql(name: string): string {
  return name.includes(MARK) ? `with_${Bun.hash(name).toString(36)}` : name;
}

function truncated(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  // Like Postgres, it stops before a character that does not fit whole.
  return name.slice(0, new TextEncoder().encodeInto(name, new Uint8Array(MAX_NAME_BYTES)).read);
}
