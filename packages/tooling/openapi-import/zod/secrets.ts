import { isSecretName } from "../../scaffold/index.ts";
import { type Property, resolved, type Schema } from "../model/index.ts";

export const SECRET_EXAMPLES = "Examples that hold a secret are left out, as it may be a real one.";

export function isMarkedSecret(schema: Schema): boolean {
  return schema.writeOnly || (schema.kind === "string" && schema.format === "password");
}

/** Whether a field is a secret by its name, though the document does not mark it. */
export function hasSecretName({ name, schema }: Pick<Property, "name" | "schema">): boolean {
  const whole = resolved(schema);
  const item = whole.kind === "array" ? resolved(whole.items) : whole;
  if (item.kind === "number") return isSecretName(name, "number");
  // The fields of an object go by their own names, if it declares any.
  const isOpaque = item.kind === "any" || (item.kind === "object" && item.properties.length === 0);
  const isText = item.kind === "string" && !/^(date|date-time|binary)$/.test(item.format ?? "");
  return (isText || isOpaque) && isSecretName(name, "text");
}
