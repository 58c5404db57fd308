import { existsSync, readFileSync } from "node:fs";

/** What migrations commonly use of each major version, newest first. */
const FEATURES: [major: number, pattern: RegExp][] = [
  [
    18,
    /\b(uuidv[47]|casefold|array_sort|crc32c?)\s*\(|\)\s+virtual\b|\bwithout\s+overlaps\b|\bnot\s+enforced\b/i,
  ],
  [17, /\b(json_(table|query|value|exists)|uuid_extract_\w+)\s*\(|\bset\s+expression\b|\bpg_c_utf8\b/i],
  [16, /\b(any_value|random_normal|json_array|pg_input_is_valid)\s*\(|\bis\s+(not\s+)?json\b/i],
];

/** The oldest Postgres that these migrations can be seen to need. An app may have been written on a newer build. */
export function neededMajor(migrations: string): number {
  if (!existsSync(migrations)) return 0;
  const files = [...new Bun.Glob("**/*.sql").scanSync({ cwd: migrations, absolute: true })];
  const text = files.map((file) => readFileSync(file, "utf8")).join("\n");
  return FEATURES.find(([, pattern]) => pattern.test(text))?.[0] ?? 0;
}
