import { join } from "node:path";
import { crc32, deflateSync } from "node:zlib";

export const root: string = join(import.meta.dirname, "../../../tests/fixtures/files");

function chunk(type: string, data: Uint8Array): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  bytes.writeUInt32BE(data.length);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

/** One grey pixel. */
export const PNG: Uint8Array<ArrayBuffer> = new Uint8Array(
  Buffer.concat([
    Buffer.from("89504e470d0a1a0a", "hex"),
    chunk("IHDR", Buffer.from("00000001000000010800000000", "hex")),
    chunk("IDAT", deflateSync(Buffer.from([0, 128]))),
    chunk("IEND", Buffer.alloc(0)),
  ]),
);

const SCRIPT = "<script>console.log('The script ran')</script>";

/** Each would run a script if a browser made a page of it. */
export const PAGES: Record<string, string> = {
  "text/html": `<!DOCTYPE html><p>Hello</p>${SCRIPT}`,
  "image/svg+xml": `<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7">${SCRIPT}</svg>`,
  "application/xml": `<?xml version="1.0"?><p xmlns="http://www.w3.org/1999/xhtml">${SCRIPT}</p>`,
  "text/plain": `<b>Hello</b>${SCRIPT}`,
  "image/gif": `GIF89a\x01\x00\x01\x00${SCRIPT}`,
  "application/octet-stream": `<html>\x00${SCRIPT}`,
};
