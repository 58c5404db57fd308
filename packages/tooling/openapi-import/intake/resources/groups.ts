import pluralize from "pluralize";
import type { ParsedOperation, Segment } from "../operations/paths.ts";

/** The operations that will be one resource. */
export interface Group {
  /** The collection's path. */
  segments: Segment[];
  /** Whether its paths look like a set of rows. */
  isCollection: boolean;
  parsedOperations: ParsedOperation[];
}

/** Equal for paths that differ only in what they call their parameters. */
export function pathPattern(segments: Segment[]): string {
  return segments.map(({ text, isParameter }) => (isParameter ? "/{}" : `/${text}`)).join("");
}

/** Where an operation is within its group: `/pets`, `/pets/{id}`, `/pets/recent` or anywhere else. */
export function positionOf(
  operation: ParsedOperation,
  group: Group,
): "collection" | "item" | "beside" | "below" {
  const [next, ...rest] = operation.segments.slice(group.segments.length);
  if (!next) return "collection";
  if (rest.length > 0) return "below";
  return next.isParameter ? "item" : "beside";
}

/** Each operation goes to the longest collection that its path starts with. Parents come first. */
export function groupsOf(parsedOperations: ParsedOperation[]): Group[] {
  const collections = new Set<string>();
  const hasRootPost = parsedOperations.some((each) => !each.segments[0] && each.details.method === "POST");
  for (const { segments } of parsedOperations) {
    const [owner, last] = [segments.at(-2), segments.at(-1)];
    if (last?.isParameter && (owner ? !owner.isParameter : hasRootPost))
      collections.add(pathPattern(segments.slice(0, -1)));
  }
  for (const { segments } of parsedOperations.toSorted((a, b) => a.segments.length - b.segments.length)) {
    const last = segments.at(-1);
    // `/pets/findByTags` is a query on pets, not a collection.
    const isBeside = collections.has(pathPattern(segments.slice(0, -1)));
    if (last && !last.isParameter && !isBeside && isPlural(last.text)) collections.add(pathPattern(segments));
  }

  const groups = new Map<string, Group>();
  for (const operation of parsedOperations) {
    const starts = operation.segments.map((_, index) => operation.segments.slice(0, index + 1));
    if (!operation.segments[0] || operation.segments[0].isParameter) starts.unshift([]);
    const collection = starts.findLast((start) => collections.has(pathPattern(start)));
    const segments =
      collection ?? starts.find((start) => start[0] && !isVersion(start.at(-1)?.text ?? "")) ?? [];
    const group = groups.get(pathPattern(segments)) ?? {
      segments,
      isCollection: Boolean(collection),
      parsedOperations: [],
    };
    group.parsedOperations.push(operation);
    groups.set(pathPattern(segments), group);
  }
  return [...groups.values()].sort((a, b) => a.segments.length - b.segments.length);
}

function isPlural(word: string): boolean {
  return pluralize.singular(word) !== word;
}

function isVersion(word: string): boolean {
  return /^(api|v?\d[\d.]*)$/i.test(word);
}
