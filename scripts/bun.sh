#!/bin/sh
# Runs Bun with the given arguments, after fetching Bun and the dependencies if they are missing.
set -eu

version=1.5.0
root=$(cd "$(dirname "$0")/.." && pwd)
recent="process.exit(Bun.semver.satisfies(Bun.version, '>=$version') ? 0 : 1)"

if ! bun -e "$recent" 2>/dev/null; then
  if command -v npx >/dev/null; then fetch="npx -y"; else fetch="bun x"; fi
  # From another folder, or npx would take this project's packages for the ones to run.
  bun=$(cd / && $fetch "bun@$version" -e "console.log(process.execPath)")
  # The npm package calls its binary bun.exe on every system, and child processes look for "bun".
  mkdir -p "$root/node_modules/.bun-path"
  ln -sf "$bun" "$root/node_modules/.bun-path/bun"
  PATH="$root/node_modules/.bun-path:$PATH"
fi

if ! cmp -s "$root/bun.lock" "$root/node_modules/.installed.lock"; then
  (cd "$root" && bun install --frozen-lockfile >&2 && cp bun.lock node_modules/.installed.lock)
fi

exec bun "$@"
