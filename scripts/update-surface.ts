import { join } from "node:path";
import { describeSurface } from "./surface/index.ts";

const root = process.argv[2] ?? join(import.meta.dirname, "..");
for (const [path, text] of Object.entries(await describeSurface())) await Bun.write(join(root, path), text);
