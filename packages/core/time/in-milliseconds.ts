import { type DurationField, parseDuration } from "./duration.ts";

interface TimedFields {
  timeout?: DurationField;
  replay?: DurationField;
  task?: { frequency?: DurationField; backoff?: DurationField };
}

const views = new WeakMap<object, object>();

/**
 * A checked action or channel with its durations as numbers. The app's own object is not changed, since its methods
 * may read those fields. One that has no duration as text is returned as it is.
 */
export function inMilliseconds<Definition extends TimedFields>(definition: Definition): Definition {
  const task = numbersOf(definition.task ?? {}, ["frequency", "backoff"]);
  const own = numbersOf(definition, ["timeout", "replay"]);
  if (!task && !own) return definition;
  const changed = { ...own, ...(task && { task: { ...definition.task, ...task } }) };
  // It has the definition's prototype and fields.
  return views.getOrInsertComputed(definition, () => viewOf(definition, changed)) as Definition;
}

function numbersOf(fields: object, keys: string[]): object | undefined {
  const entries = keys.flatMap((key) => {
    const value: unknown = Reflect.get(fields, key);
    const milliseconds = typeof value === "string" ? parseDuration(value) : undefined;
    return milliseconds === undefined ? [] : [[key, milliseconds]];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** Getters and methods run on the original, which alone has its private fields. */
function viewOf(original: object, changed: object): object {
  const copy = Object.setPrototypeOf({ ...original, ...changed }, Object.getPrototypeOf(original));
  return new Proxy(copy, {
    get(_copy, key): unknown {
      const value: unknown = Reflect.get(Object.hasOwn(changed, key) ? changed : original, key);
      return typeof value === "function" && key !== "constructor" ? value.bind(original) : value;
    },
  });
}
