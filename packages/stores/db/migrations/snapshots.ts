import { existsSync } from "node:fs";
import { mkdir, readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { isRecord, mapValues, SetupError } from "../../../core/index.ts";
import { emptySnapshot, type Snapshot } from "./declared/snapshot-types.ts";
import { readText } from "./files.ts";

type Objects = Record<string, unknown>;

/**
 * What is kept for a migration: the objects that it touches, before and after. With a whole snapshot for
 * each, the later of two merged branches would hide the tables of the other.
 */
interface Change {
  format: typeof FORMAT;
  before: Objects;
  after: Objects;
}

const KINDS = Object.keys(emptySnapshot());
const FORMAT = 1;
const SUFFIX = ".snapshot.json";

function membersOf(parent: unknown, key: string): Record<string, unknown> {
  const value = isRecord(parent) ? parent[key] : undefined;
  return isRecord(value) ? value : {};
}

/** The schema that the named migrations build. */
export async function replaySnapshots(dir: string, names: string[]): Promise<Snapshot> {
  const schema: Objects = { ...emptySnapshot() };
  for (const name of names) {
    const path = join(dir, "meta", name + SUFFIX);
    if (!existsSync(path)) continue;
    const { before, after } = await readChange(path);
    for (const kind of KINDS) {
      schema[kind] = merge(schema[kind], membersOf(before, kind), membersOf(after, kind), [kind], name);
    }
  }
  return toSnapshot(schema);
}

/** Fills in what older versions of drizzle-kit left out, and drops what says nothing of the database. */
export function toSnapshot(stored: unknown): Snapshot {
  const entries = KINDS.map((kind) => [kind, structuredClone(membersOf(stored, kind))]);
  const snapshot: Snapshot = Object.fromEntries(entries); // A snapshot's format vouches for what is inside.
  for (const table of Object.values(snapshot.tables)) {
    table.policies ??= {};
    table.checkConstraints ??= {};
    table.isRLSEnabled ??= false;
  }
  return snapshot;
}

export function areSameSnapshots(a: Snapshot, b: Snapshot): boolean {
  // 0.1 also listed the columns of a view, which follow from its definition.
  const withoutViewColumns = (snapshot: Snapshot): unknown => ({
    ...snapshot,
    views: mapValues(snapshot.views, (view) => ({ ...view, columns: null })),
  });
  return isDeepStrictEqual(withoutViewColumns(a), withoutViewColumns(b));
}

export function isEmptySnapshot(snapshot: Snapshot): boolean {
  return areSameSnapshots(snapshot, emptySnapshot());
}

/** Snapshots whose migration was deleted or renamed. They count for nothing. */
export async function orphanedSnapshots(dir: string, names: string[]): Promise<string[]> {
  const files = existsSync(join(dir, "meta")) ? await readdir(join(dir, "meta")) : [];
  return files.filter((file) => file.endsWith(SUFFIX) && !names.includes(file.slice(0, -SUFFIX.length)));
}

export async function writeSnapshot(dir: string, name: string, from: Snapshot, to: Snapshot): Promise<void> {
  const change: Change = { format: FORMAT, before: touched(from, to), after: touched(to, from) };
  await mkdir(join(dir, "meta"), { recursive: true });
  await writeFile(join(dir, "meta", name + SUFFIX), `${JSON.stringify(change, null, 2)}\n`);
}

function touched(snapshot: Snapshot, other: Snapshot): Objects {
  const result: Objects = {};
  for (const kind of KINDS) {
    const others = membersOf(other, kind);
    const entries = Object.entries(membersOf(snapshot, kind)).filter(
      ([key, value]) => !isDeepStrictEqual(value, others[key]),
    );
    if (entries.length > 0) result[kind] = Object.fromEntries(entries);
  }
  return result;
}

async function readChange(path: string): Promise<Change> {
  const text = await readText(path);
  let change: unknown;
  try {
    change = JSON.parse(text);
  } catch {
    // Refused below, with every other shape that is wrong.
  }
  const { format, before, after } = isRecord(change) ? change : {};
  if (format === FORMAT && isRecord(before) && isRecord(after)) return { format, before, after };
  throw new SetupError(
    typeof format === "number" && format > FORMAT
      ? `${path} was written by a later version of Nuncio. Upgrade to generate migrations.`
      : `${path} is not a snapshot as \`nuncio db generate\` wrote it. Restore it from version control.`,
  );
}

/** Makes in `current` the change from `before` to `after`, keeping what other branches have done to it. */
function merge(
  current: unknown,
  before: unknown,
  after: unknown,
  path: string[],
  migration: string,
): unknown {
  if (isDeepStrictEqual(before, after)) return current;
  if (isDeepStrictEqual(current, before)) return after;
  if (isRecord(current) && isRecord(before) && isRecord(after)) {
    const [ours, from, to] = [current, before, after].map((object) => new Map(Object.entries(object)));
    const keys = new Set([...Object.keys(current), ...Object.keys(after), ...Object.keys(before)]);
    const entries = [...keys].map((key) => [
      key,
      merge(ours?.get(key), from?.get(key), to?.get(key), [...path, key], migration),
    ]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }
  const values = path[0] === "enums" ? withAddedValues(current, before, after) : undefined;
  if (values !== undefined) return values;
  throw new SetupError(
    `migrations/${migration}.sql changes ${path.slice(1).join(" > ")}, which the migrations before it leave in ` +
      "another state than it expects. Two branches changed the same thing, or an earlier migration was deleted.\n" +
      `Roll it back wherever it is applied, delete ${migration}.sql, ${migration}.down.sql and ` +
      `meta/${migration}${SUFFIX}, and generate again.`,
  );
}

/** Two branches may each add values to one enum. They land where ADD VALUE … BEFORE puts them. */
function withAddedValues(current: unknown, before: unknown, after: unknown): unknown[] | undefined {
  if (!Array.isArray(current) || !Array.isArray(before) || !Array.isArray(after)) return undefined;
  const kept = after.filter((value) => before.includes(value));
  if (!isDeepStrictEqual(kept, before) || !before.every((value) => current.includes(value))) return undefined;
  const values: unknown[] = [...current];
  for (const [index, value] of after.entries()) {
    if (before.includes(value)) continue;
    if (values.includes(value)) return undefined;
    const next = after.slice(index).find((later) => before.includes(later));
    values.splice(next === undefined ? values.length : values.indexOf(next), 0, value);
  }
  return values;
}
