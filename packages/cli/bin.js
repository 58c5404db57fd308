#!/usr/bin/env /bin/sh
//bin/sh -c :; command -v bun >/dev/null && exec bun "$0" "$@"
//bin/sh -c :; echo "Nuncio runs on Bun, which is not on the PATH. Install it with \`npm install -g bun\`, or see https://bun.sh." >&2; exit 1

// The lines above are commands to a shell and comments to JavaScript. What follows must parse in any Node
// and any Bun, so that each can say what is wrong.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";

function refuse(message) {
  console.error(message);
  process.exit(1);
}

function handOverToBun() {
  const bun = spawn("bun", process.argv.slice(1), { stdio: "inherit" });
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => bun.kill(signal));
  bun.on("exit", (code) => process.exit(code === null ? 1 : code));
  bun.on("error", () =>
    refuse(
      "Nuncio runs on Bun, which is not on the PATH. Install it with `npm install -g bun`, or see https://bun.sh.",
    ),
  );
}

function runHere() {
  const { version, engines } = JSON.parse(
    readFileSync(new URL("../../package.json", import.meta.url), "utf8"),
  );
  const oldest = engines.bun.replace(">=", "");
  if (process.versions.bun.localeCompare(oldest, "en", { numeric: true }) < 0) {
    refuse(
      `Nuncio needs Bun ${oldest} or later, and this is Bun ${process.versions.bun}. Run \`bun upgrade\`.`,
    );
  }
  return import("./index.ts").then(({ main }) => main(process.argv.slice(2), version));
}

if (process.versions.bun) runHere();
else handOverToBun();
