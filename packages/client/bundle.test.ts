import { join, relative } from "node:path";
import { expect, test } from "vitest";

const root = join(import.meta.dirname, "../..");

async function bundle(entry) {
  const options = { entrypoints: [join(root, entry)], target: "browser", minify: true, metafile: true };
  const { outputs, metafile } = await Bun.build(options);
  return {
    bytes: Buffer.from(await outputs[0].arrayBuffer()),
    files: Object.keys(metafile.inputs).map((file) => relative(root, file)),
  };
}

test("the client is under 5.75 kB gzipped, and holds no code but its own", async () => {
  const { bytes, files } = await bundle("packages/client/index.ts");
  expect(Bun.gzipSync(bytes).length).toBeLessThan(5750);
  expect(files.filter((file) => !file.startsWith("packages/client/"))).toEqual([]);
});

test("nuncio.gen.ts brings no server code into a bundle, nor the name of an action that is not served", async () => {
  const { bytes, files } = await bundle("tests/fixtures/client/nuncio.gen.ts");
  expect(files).toEqual(["tests/fixtures/client/nuncio.gen.ts"]);
  expect(bytes.toString()).toContain("/api/claim");
  expect(bytes.toString()).not.toContain("greet");
});
