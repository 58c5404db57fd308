import * as fc from "fast-check";
import { fileTypeFromBuffer } from "file-type";
import { expect, test } from "vitest";
import { cleanName, contentDisposition } from "./file-name.ts";
import { detectType, matchesType } from "./media-type.ts";
import { parseRange } from "./range.ts";
import { PNG } from "./samples.fixture.ts";
import { readLocation } from "./storage/location.ts";

const seeded = { seed: 1, numRuns: 500 };

test.for([
  [PNG, "text/html", "image/png"],
  ["hello", "image/png", "text/plain"],
  ["BMI,age\n22,40\n", "text/csv; charset=utf-8", "text/csv"],
  ["GIF89a<script></script>", "image/gif", "text/plain"],
  ["alert(1)", "text/javascript", "text/plain"],
  ["%PDF-1.7\n", "", "application/pdf"],
  ['<?xml version="1.0"?>\n<!-- <p> -->\n<svg xmlns="">', "text/plain", "image/svg+xml"],
  ["\uFEFF \n<HTML lang=en>", "text/csv", "text/html"],
  [Buffer.from("\uFEFF<svg/>", "utf16le"), "", "image/svg+xml"],
  [Buffer.from("na\xefve,caf\xe9", "latin1"), "text/csv", "text/csv"],
  [Buffer.from("d0cf11e0a1b11ae10000", "hex"), "application/msword", "application/msword"],
  [new Uint8Array(20), "text/csv", "application/octet-stream"],
  ["", "image/png", "text/plain"],
])("case %#: the bytes decide the type", async ([content, claimed, type]) => {
  expect(await detectType(Buffer.from(content), claimed, fileTypeFromBuffer)).toBe(type);
});

test("a wildcard leaves out markup, and a type has its other names", () => {
  const pairs = [
    ["image/png", "image/*"],
    ["image/jpeg", "image/JPG"],
    ["image/svg+xml", "image/svg+xml"],
    ["image/svg+xml", "image/*"],
    ["text/html", "text/*"],
    ["audio/wav", "image/*"],
  ];
  expect(pairs.map(([type, allowed]) => matchesType(type, allowed))).toEqual([
    true,
    true,
    true,
    false,
    false,
    false,
  ]);
});

test("a name keeps its meaning", () => {
  const names = ["C:\\photos\\å 猫.png", "..", "", "a\u202Egnp.exe", "a\0b", `${"x".repeat(300)}.pdf`];
  expect(names.map(cleanName)).toEqual([
    "å 猫.png",
    "file",
    "file",
    "agnp.exe",
    "ab",
    `${"x".repeat(196)}.pdf`,
  ]);
});

test("any name makes one well-formed header, from which it can be read back", async () => {
  const unit = fc.oneof(
    fc.constantFrom(..."\"\\/;\r\n%'*.\0", "\ud800"),
    fc.string({ unit: "binary", maxLength: 2 }),
  );
  const property = fc.property(fc.string({ unit }), (given) => {
    const name = cleanName(given);
    const header = /^inline; filename="[ !#$&-:<-[\]-~]+"; filename\*=UTF-8''([\w.%-]+)$/.exec(
      contentDisposition("inline", name),
    );
    expect(decodeURIComponent(header?.[1] ?? "")).toBe(name);
    expect(name).toMatch(/^[^/\\\p{Cc}]+$/u);
  });
  await fc.assert(property, seeded);
});

test("a range selects the bytes that it names, and never any outside the file", async () => {
  const position = fc.option(fc.nat(12), { nil: "" });
  const property = fc.property(position, position, fc.integer({ min: 1, max: 10 }), (first, last, size) => {
    const isNamed = (at: number): boolean =>
      first === "" ? at >= size - last : at >= first && (last === "" || at <= last);
    const named = Array.from({ length: size }, (_, at) => at).filter(isNamed);
    const isInvalid = first === "" ? last === "" : last !== "" && last < first;
    const expected = named.length === 0 ? "unsatisfiable" : { start: named[0], end: named.at(-1) };
    expect(parseRange(`bytes=${first}-${last}`, size)).toEqual(isInvalid ? undefined : expected);
  });
  await fc.assert(property, seeded);
  for (const header of ["bytes=0-1,3-4", "lines=0-1", "bytes=a-"])
    expect(parseRange(header, 9)).toBeUndefined();
  expect([parseRange("bytes=-1", 0), parseRange(`bytes=1-${"9".repeat(400)}`, 9)]).toEqual([
    undefined,
    { start: 1, end: 8 },
  ]);
});

test.for([
  ["", { folder: "/app/.nuncio/files" }],
  ["uploads", { folder: "/app/uploads" }],
  ["file:///data/my%20files/", { folder: "/data/my files" }],
  [
    "s3://k:a%2Fb@pics?region=eu-west-1",
    {
      url: "https://pics.s3.eu-west-1.amazonaws.com/",
      prefix: "",
      secretAccessKey: "a/b",
      sessionToken: undefined,
    },
  ],
  [
    "s3://a.b/c/d/",
    {
      url: "https://s3.us-east-1.amazonaws.com/a.b/",
      prefix: "c/d/",
      accessKeyId: "id",
      sessionToken: "token",
    },
  ],
  ["s3://pics/c?endpoint=http://localhost:9000/", { url: "http://localhost:9000/pics/", prefix: "c/" }],
])("FILES_URL=%s", ([FILES_URL, location]) => {
  const env = {
    FILES_URL,
    AWS_ACCESS_KEY_ID: "id",
    AWS_SECRET_ACCESS_KEY: "secret",
    AWS_SESSION_TOKEN: "token",
  };
  expect(readLocation("/app", env, false)).toMatchObject(location);
});

test.for([
  ["s3://key:hunter2/x@pics", "Percent-encode"],
  ["s3://key:hunter2%@pics", "Percent-encode"],
  ["s3://key:hunter2@pics/a b", "in the prefix"],
  ["s3://key:hunter2@pics?hunter2", "only the parameters"],
  ["s3://key:hunter2@pics?endpoint=localhost:9000", "must start with https://"],
  ["s3://key:hunter2@pics?region=a.example/", "The region"],
  ["s3://hunter2@pics", "needs a key and a secret"],
  ["https://key:hunter2@pics", "a folder's path, or s3://"],
])("FILES_URL=%s is refused, and not repeated", ([FILES_URL, message]) => {
  const reading = (): unknown => readLocation("/app", { FILES_URL }, false);
  expect(reading).toThrow(message);
  expect(reading).not.toThrow("hunter2");
});

test("any secret survives in FILES_URL if it is percent-encoded", async () => {
  const property = fc.property(fc.string({ minLength: 1 }), (secretAccessKey) => {
    const FILES_URL = `s3://key:${encodeURIComponent(secretAccessKey)}@pics`;
    expect(readLocation("/app", { FILES_URL }, false)).toMatchObject({ secretAccessKey, name: "pics" });
  });
  await fc.assert(property, seeded);
});
