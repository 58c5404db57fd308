import { describeSurface, SNAPSHOT } from "./surface/index.ts";

await Bun.write(process.argv[2] ?? SNAPSHOT, await describeSurface());
