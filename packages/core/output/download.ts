import { basename } from "node:path";

/** A file that an action returned, as the response that saves it. */
export async function download(file: Blob, status = 200): Promise<Response> {
  const name = "name" in file && typeof file.name === "string" ? basename(file.name) : "";
  // Checked inside the call, so that its transaction rolls back.
  const isOnDisk = name !== "" && !(file instanceof File) && !("presign" in file);
  if (isOnDisk && !(await (file as Bun.BunFile).exists()))
    throw new Error(`The file ${name} does not exist.`);
  const headers = {
    "content-type": file.type || "application/octet-stream",
    "content-disposition": name ? `attachment; ${filenameParameters(name)}` : "attachment",
    // Tells the client that the body is the result itself, even if its type is JSON.
    "x-nuncio-result": "file",
  };
  if (status === 204 || status === 205) return new Response(null, { status });
  // Given a file on S3, Bun would answer with a redirect and refuse the headers.
  return new Response("presign" in file ? file.stream() : file, { status, headers });
}

/** A header holds only ASCII, so any other name is also given in the encoded form of RFC 8187. */
function filenameParameters(name: string): string {
  const ascii = name.replace(/[^ -~]|["\\%]/gu, "_");
  if (ascii === name) return `filename="${name}"`;
  const encoded = encodeURIComponent(name.toWellFormed()).replace(
    /['()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return `filename="${ascii}"; filename*=UTF-8''${encoded}`;
}
