/** Functions that a service declares for itself, when it needs them. */
export const GENERATED_FUNCTIONS = {
  notFound: (name: string): string => `function ${name}(what: string) {
  return new TypedError({ type: ErrorType.NOT_FOUND, message: \`There is no such \${what}.\` });
}`,

  notImplemented: (name: string): string => `function ${name}(what: string) {
  return new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message: \`\${what} is not implemented yet.\` });
}`,

  required: (
    name: string,
  ): string => `/** For an input that the API calls optional, and that a row cannot do without. */
function ${name}<Value>(key: string, value: Value | null | undefined): Value {
  if (value !== undefined && value !== null) return value;
  throw new TypedError({ type: ErrorType.VALIDATION, key, message: \`\${key} is required.\` });
}`,

  choice: (name: string): string => `/** For an input that takes any text, where its column does not. */
function ${name}<Choice extends string>(key: string, text: string, choices: readonly Choice[]): Choice {
  const found = choices.find((each) => each === text);
  if (found !== undefined) return found;
  const message = \`\${key} must be one of: \${choices.join(", ")}.\`;
  throw new TypedError({ type: ErrorType.VALIDATION, key, message });
}`,

  offsetOf: (name: string): string => `/** A cursor is the number of rows before its page. */
function ${name}(key: string, cursor: string | null | undefined): number {
  if (/^\\d{0,15}$/.test(cursor ?? "")) return Number(cursor ?? 0);
  throw new TypedError({ type: ErrorType.VALIDATION, key, message: \`\${key} must come from an earlier page.\` });
}`,

  hashPassword: (name: string): string => `function ${name}(key: string, password: string): Promise<string> {
  if (password !== "") return Bun.password.hash(password);
  throw new TypedError({ type: ErrorType.VALIDATION, key, message: \`\${key} must not be empty.\` });
}`,
};

export type GeneratedFunction = keyof typeof GENERATED_FUNCTIONS;
