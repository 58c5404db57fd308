/** JSON may arrive parsed or as its text. Text that does not parse is a JSON string that already was. */
export function parseStoredJson(stored: unknown): unknown {
  try {
    return typeof stored === "string" ? JSON.parse(stored) : stored;
  } catch {
    return stored;
  }
}
