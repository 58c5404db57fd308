import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseHeaderValue } from "./content-type.ts";
import { parseMultipart } from "./multipart.ts";

const RUNS = { seed: 1, numRuns: 300 };

function parse(body: Uint8Array | string, type = "multipart/form-data; boundary=b") {
  return parseMultipart(Buffer.from(body), parseHeaderValue(type), { keys: 1000, depth: 64 });
}

test("whatever FormData writes is read back", async () => {
  const aName = fc.string({ unit: fc.constantFrom(...'a ";=\\é😀'), minLength: 1 });
  // After a name that ends in a backslash, a leading ";" has two readings.
  const aFileName = aName.filter((name) => !/^ *;/.test(name));
  const aText = fc.string({ unit: fc.constantFrom("a", "é", "--", "\r\n") });
  const property = fc.asyncProperty(
    aName,
    aText,
    aFileName,
    fc.uint8Array(),
    async (name, text, filename, bytes) => {
      const form = new FormData();
      form.append(name, text);
      form.append(name, new File([bytes], filename));
      const sent = new Response(form);
      const type = String(sent.headers.get("content-type"));
      const [field, file] = parse(await sent.bytes(), type).children?.get(name)?.values ?? [];
      expect(field).toBe(text);
      expect(file instanceof File && [file.name, await file.bytes()]).toEqual([filename, bytes]);
    },
  );
  await fc.assert(property, RUNS);
});

test("a body that is cut anywhere is refused", () => {
  const part = '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\ntext\r\n';
  const body = `${part}${part}--b--`;
  expect(parse(body).plain()).toEqual({ a: ["text", "text"] });
  for (let length = 0; length < body.length; length++) {
    expect(() => parse(body.slice(0, length))).toThrow("The multipart body cannot be read");
  }
});

test("any mix of its pieces is read or refused as a bad request", async () => {
  const unit = fc.constantFrom(
    "--b",
    "\r\n",
    "\r\n--b",
    "--",
    "\r\n\r\n",
    "content-disposition:;name=a",
    "%",
  );
  const property = fc.property(fc.string({ unit, maxLength: 20 }), (body) => {
    try {
      parse(body);
    } catch (error) {
      expect(error).toMatchObject({ type: "BAD_REQUEST" });
    }
  });
  await fc.assert(property, RUNS);
});

test("a file's name is read as .NET sends it", () => {
  const head = "Content-Disposition: form-data; name=a; filename=x; filename*=utf-8''Zo%C3%AB.txt";
  expect(parse(`--b\r\n${head}\r\n\r\n\r\n--b--`).plain()).toMatchObject({ a: { name: "Zoë.txt" } });
});
