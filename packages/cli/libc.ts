import { dlopen } from "bun:ffi";

/** System calls that neither Bun nor node:fs offers. Undefined on Windows. */
export const libc =
  process.platform === "win32"
    ? undefined
    : dlopen(process.platform === "darwin" ? "libSystem.B.dylib" : "libc.so.6", {
        dup: { args: ["i32"], returns: "i32" },
        dup2: { args: ["i32", "i32"], returns: "i32" },
        getenv: { args: ["ptr"], returns: "ptr" },
        poll: { args: ["ptr", "u64", "i32"], returns: "i32" },
      }).symbols;
