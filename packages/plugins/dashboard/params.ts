import { ErrorType, TypedError } from "../../app/public.ts";

/** The page sends a form: JSON under `params`, a file under `file:NAME`, and each of a list under `files:NAME`. */
export async function readParams(request: Request): Promise<object> {
  try {
    const form = await request.formData();
    const json: unknown = JSON.parse(String(form.get("params")), withoutPrototypes);
    if (typeof json !== "object" || json === null || Array.isArray(json)) throw new Error("Not an object");
    const params = new Map(Object.entries(json));
    for (const key of new Set(form.keys())) {
      const [, kind, name] = /^(files?):(.+)$/s.exec(key) ?? [];
      if (name && name !== "__proto__") params.set(name, kind === "file" ? form.get(key) : form.getAll(key));
    }
    return Object.fromEntries(params);
  } catch {
    // The parser's own message would quote the text, which may be secret.
    const message = 'The body must be a form whose field "params" holds a JSON object.';
    throw new TypedError({ type: ErrorType.BAD_REQUEST, message });
  }
}

function withoutPrototypes(key: string, value: unknown): unknown {
  return key === "__proto__" ? undefined : value;
}
