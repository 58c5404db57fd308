import { accessSync, constants, statSync } from "node:fs";

/**
 * Throws if the body is a `Bun.file` that cannot be read. Bun would find that out only after the call has ended,
 * and would then answer without knowing for which request.
 */
export function requireReadableFile(response: Response): void {
  // Only its printed form tells a file from a stream, which `blob` would read to the end.
  if (!Bun.inspect(response).includes('\n  FileRef ("')) return;
  const path: unknown = Reflect.get(Bun.peek(response.clone().blob()), "name");
  if (typeof path !== "string") return;
  accessSync(path, constants.R_OK);
  if (statSync(path).isDirectory()) throw new Error(`The response's body is a folder: ${path}`);
}
