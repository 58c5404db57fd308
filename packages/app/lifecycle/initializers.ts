import { z } from "zod";
import {
  didYouMean,
  functionSchema,
  messageOf,
  parseOptions,
  refuseMisspeltFields,
  SetupError,
} from "../../core/index.ts";
import { describeError } from "../loading/describe-error.ts";
import type { Discovered } from "../loading/sources.ts";

/**
 * Something that starts after migrations and before any call, and stops after the last call.
 *
 * @example
 * ```ts
 * import { api, type Initializer } from "nuncio";
 *
 * export class WarmCache implements Initializer {
 *   name = "warm-cache";
 *
 *   start() {
 *     return api.cache.set("startedAt", new Date());
 *   }
 * }
 * ```
 */
export interface Initializer {
  name: string;
  /** The names of initializers that start before this one, and stop after it. */
  dependsOn?: readonly string[];
  start?(): unknown;
  stop?(): unknown;
}

const initializerSchema = z.object({
  name: z.string().min(1),
  dependsOn: z.array(z.string()).optional(),
  start: functionSchema().optional(),
  stop: functionSchema().optional(),
});

function labelOf({ part, source }: Discovered<Initializer>): string {
  return `Initializer "${part.name}" (${source})`;
}

export async function startInitializer(found: Discovered<Initializer>, root: string): Promise<void> {
  try {
    await found.part.start?.();
  } catch (cause) {
    throw new SetupError(`${labelOf(found)} could not start: ${describeError(cause, root)}`, { cause });
  }
}

/** Checks them, and sorts each after those that it depends on. */
export function inStartOrder(initializers: Discovered<Initializer>[]): Discovered<Initializer>[] {
  const byName = new Map<string, Discovered<Initializer>>();
  for (const found of initializers) {
    try {
      refuseMisspeltFields(found.part, Object.keys(initializerSchema.shape));
      parseOptions(initializerSchema, found.part);
    } catch (error) {
      throw new SetupError(`${labelOf(found)}: ${messageOf(error)}`);
    }
    const sameName = byName.get(found.part.name);
    if (sameName)
      throw new SetupError(`${labelOf(found)} has the name of one in ${sameName.source}. Rename one.`);
    byName.set(found.part.name, found);
  }

  const ordered = new Set<Discovered<Initializer>>();
  const visit = (found: Discovered<Initializer>, path: string[]): void => {
    const { name, dependsOn = [] } = found.part;
    if (ordered.has(found)) return;
    if (path.includes(name)) {
      const cycle = [...path.slice(path.indexOf(name)), name].join(" → ");
      throw new SetupError(`Initializers depend on each other in a cycle: ${cycle}. Remove one dependency.`);
    }
    for (const needed of dependsOn) {
      const dependency = byName.get(needed);
      if (!dependency) {
        const hint = didYouMean(needed, byName.keys());
        throw new SetupError(`${labelOf(found)} depends on "${needed}", which does not exist.${hint}`);
      }
      visit(dependency, [...path, name]);
    }
    ordered.add(found);
  };
  for (const found of initializers) visit(found, []);
  return [...ordered];
}
