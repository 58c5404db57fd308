import { type SessionData, toJson } from "../../../core/index.ts";

/** Each value as JSON text: a store can then merge fields without reading them, and jsonb can hold a NUL. */
export type SessionFields = Record<string, string>;

/** A field given as undefined is one to remove. */
export function toFields(data: Partial<SessionData>): { set: SessionFields; removed: string[] } {
  const entries = Object.entries(data);
  const kept = entries.filter(([, value]) => value !== undefined);
  return {
    set: Object.fromEntries(kept.map(([key, value]) => [key, toJson(value)])),
    removed: entries.flatMap(([key, value]) => (value === undefined ? [key] : [])),
  };
}

export function fromFields(fields: SessionFields): SessionData {
  const entries = Object.entries(fields).map(([key, json]) => [key, JSON.parse(json)]);
  return Object.fromEntries(entries) as SessionData; // The app wrote it under that type.
}
