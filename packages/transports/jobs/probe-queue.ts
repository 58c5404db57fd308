/** It has a dot, which the name of an app's queue cannot have. */
const PREFIX = "nuncio.probe.";

export function newProbeQueue(): string {
  return PREFIX + crypto.randomUUID();
}

/** Such a queue exists for a moment, for `nuncio doctor`. The app's nodes must not learn of it. */
export function isProbeQueue(name: string): boolean {
  return name.startsWith(PREFIX);
}
