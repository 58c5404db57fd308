/** Functions that a service declares for itself, when it needs them. */
export const GENERATED_FUNCTIONS = {
  required: `/** For an input that the API calls optional, and that a row cannot do without. */
function required<Value>(key: string, value: Value | null | undefined): Value {
  return value ?? fail("VALIDATION", \`\${key} is required.\`, { key });
}`,

  choice: `/** For an input that takes any text, where its column does not. */
function choice<Choice extends string>(key: string, text: string, choices: readonly Choice[]): Choice {
  const message = \`\${key} must be one of: \${choices.join(", ")}.\`;
  return choices.find((each) => each === text) ?? fail("VALIDATION", message, { key });
}`,

  offsetOf: `/** A cursor is the number of rows before its page. */
function offsetOf(key: string, cursor: string | null | undefined): number {
  if (/^\\d{0,15}$/.test(cursor ?? "")) return Number(cursor ?? 0);
  return fail("VALIDATION", \`\${key} must come from an earlier page.\`, { key });
}`,

  hashPassword: `function hashPassword(key: string, password: string): Promise<string> {
  return password === "" ? fail("VALIDATION", \`\${key} must not be empty.\`, { key }) : Bun.password.hash(password);
}`,

  containing: `/** A pattern in which the text's own \`%\` and \`_\` match only themselves. */
function containing(search: string) {
  return \`%\${search.replace(/[\\\\%_]/g, "\\\\$&")}%\`;
}`,

  slugOf: `/** Its random end keeps apart two rows with one title. */
function slugOf(title: string | null | undefined) {
  const words = title?.normalize("NFKD").replace(/\\p{M}/gu, "").toLowerCase().match(/[a-z0-9]+/g) ?? [];
  return [...words.slice(0, 8), crypto.randomUUID().slice(0, 8)].join("-");
}`,
};

export const CALLER_FILE = "services/caller.auth.ts";

export const SERVICE_IMPORTS: [string, string][] = [
  ["nuncio", "type Connection, db, fail, one"],
  ["drizzle-orm", "and, or, eq, gt, gte, lt, lte, asc, desc, ilike, inArray, arrayContains, arrayOverlaps"],
  [CALLER_FILE, "callerId, callerIdAs, requireOwner"],
];

/** `subject` is what security.ts makes of a token. */
export const CALLER_CODE = `/** Who is calling: the session's \`userId\`, a token's subject, or else the API key itself. */
export function callerId(connection: Connection): string {
  const { id, data } = connection.requireSession();
  return String(Reflect.get(data, "userId") ?? Reflect.get(data, "subject") ?? id);
}

/**
 * The same, for an API whose users' ids are numbers, UUIDs or the like. An id that does not fit the owner field is
 * FORBIDDEN, so for a number, create keys with --as '{"userId":1}'. An owner that is an object gets only the caller's id.
 */
export function callerIdAs<Id>(connection: Connection, schema: z.ZodType<Id>): Id {
  const id = callerId(connection);
  const data = schema.safeParse(id).data ?? schema.safeParse(Number(id)).data;
  return data !== undefined && String(data) === id ? data : fail("FORBIDDEN", "These credentials name no user.");
}

export function requireOwner(connection: Connection, owner: string | number | null): void {
  if (owner === null || String(owner) !== callerId(connection)) fail("FORBIDDEN", "Only its owner may do this.");
}`;
