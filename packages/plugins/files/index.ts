// The entry point `nuncio/files`.

export { deleteFile, getFile, readFileStream, storeFile } from "./files.ts";
export { fileUrl } from "./links.ts";
export { files } from "./plugin.ts";
export { serveFile } from "./serve.ts";
export type { StoredFile } from "./tables.ts";
export { completeUpload, createUpload } from "./uploads.ts";
