import type { Schema } from "../model/index.ts";

export const SECRET_EXAMPLES = "Examples that hold a secret are left out, as it may be a real one.";

export function isMarkedSecret(schema: Schema): boolean {
  return schema.writeOnly || (schema.kind === "string" && schema.format === "password");
}

/** Whether a field is a secret by its name, though the document does not mark it. */
export function isSecretName(name: string): boolean {
  return /^password$/i.test(name);
}
