/** An identifier, for Postgres or SQLite. */
export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

const normalizeName = (name: string): string =>
  name
    .normalize()
    .replace(/[_\s-]/g, "")
    .toLowerCase();

/** The candidates that have exactly this name, or else those that have it in another case or style. */
export function matching<Candidate>(
  name: string,
  candidates: Candidate[],
  namesOf: (candidate: Candidate) => [own: string, ...others: string[]],
): Candidate[] {
  const exact = candidates.filter((candidate) => namesOf(candidate)[0] === name);
  if (exact.length > 0) return exact;
  return candidates.filter((candidate) =>
    namesOf(candidate).some((each) => normalizeName(each) === normalizeName(name)),
  );
}
