import { findUp } from "../../support/package-resolution/index.ts";

/**
 * Runs first in a bundle. With no node_modules in or above its folder, Bun would download the packages that the build
 * went without. `names` has a space between them.
 */
export function refuseMissingPackages(buildDir: string, names: string): void {
  if (!names || findUp(buildDir, "node_modules")) return;
  Bun.plugin({
    name: "missing packages",
    setup(runtime) {
      for (const name of names.split(" ")) {
        runtime.module(name, () => {
          const error = new Error(`Cannot find package '${name}'. Install it, and build the app again.`);
          throw Object.assign(error, { code: "MODULE_NOT_FOUND" });
        });
      }
    },
  });
}
