import { copyFileSync, existsSync, mkdirSync, readdirSync, realpathSync, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { isPublicPath } from "../../transports/web/index.ts";

/** Copies what the server would serve. Copied, a symlink that leads out of the folder would become public. */
export function copyPublic(folder: string, to: string): void {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return;
  const top = realpathSync(folder);
  const copy = (names: string[], above: string[]): void => {
    for (const name of readdirSync(join(top, ...names))) {
      const path = [...names, name];
      if (!isPublicPath(path) || !existsSync(join(top, ...path))) continue;
      const real = realpathSync(join(top, ...path));
      if (above.includes(real) || !isPublicPath(relative(top, real).split(sep))) continue;
      const stats = statSync(real);
      if (stats.isDirectory()) copy(path, [...above, real]);
      else if (stats.isFile()) {
        mkdirSync(join(to, ...names), { recursive: true });
        copyFileSync(real, join(to, ...path));
      }
    }
  };
  copy([], [top]);
}
