import { didYouMean, type Inputs, type Shape } from "../../core/index.ts";

/** What flags need to know of an action, which may be this app's or a server's. */
export interface FlagSource {
  name: string;
  inputs: Pick<Inputs, "fields" | "rest">;
}

/** What a flag sets. */
export interface FlagTarget {
  /** The key as a `TextTree` takes it, such as `where[firstName]`. */
  key: string;
  /** The flag as help spells it. */
  flag: string;
  /** What one value of the flag is read as. Undefined where the schema does not say. */
  shape: Shape | undefined;
  isSecret: boolean;
  /** Whether the schema names it, as opposed to taking any key. */
  isDeclared: boolean;
  /** Whether each use adds an item to a list. */
  isItem: boolean;
}

type Fields = ReadonlyMap<string, Shape>;

/** A flag that matches no input. `hint` is the end of the error message. */
export interface UnknownFlag {
  hint: string;
}

function kebab(name: string): string {
  return name
    .replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})|(?<=[^_])_(?=[^_])/gu, "-")
    .toLowerCase();
}

function matchingInputs(word: string, fields: Fields): string[] {
  return fields.has(word) ? [word] : [...fields.keys()].filter((name) => kebab(name) === kebab(word));
}

/** An input's name in kebab case, unless another input would be spelled the same. */
export function flagName(name: string, fields: Fields): string {
  const [only, another] = matchingInputs(kebab(name), fields);
  return only === name && another === undefined ? kebab(name) : name;
}

/**
 * Finds the input, or the place inside one, that a flag such as `user-id` or `where[age]` names.
 *
 * The inputs `userId` and `user_id` both take `--user-id`, `--userId` and `--user_id`.
 */
export function findTarget(name: string, { inputs }: FlagSource): FlagTarget | UnknownFlag {
  const [, head = name, brackets = ""] = /^([^[\]]+)((?:\[[^[\]]*\])*)$/.exec(name) ?? [];
  const steps = [head, ...(brackets ? brackets.slice(1, -1).split("][") : [])];
  const target: FlagTarget = {
    key: "",
    flag: "--",
    shape: undefined,
    isSecret: false,
    isDeclared: true,
    isItem: false,
  };
  let kind: Shape["kind"] | undefined = {
    is: "object",
    fields: new Map(inputs.fields),
    rest: inputs.rest,
    isRecord: false,
  };
  for (const [depth, step] of steps.entries()) {
    const append = (start: string, part: string): string => start + (depth === 0 ? part : `[${part}]`);
    let [key, spelled] = [step, step];
    if (kind?.is === "object") {
      const { fields, rest }: { fields: Fields; rest: Shape | undefined } = kind;
      const [match, ambiguous] = matchingInputs(step, fields);
      if (ambiguous !== undefined) {
        return { hint: ` Write ${append(target.flag, match ?? "")} or ${append(target.flag, ambiguous)}.` };
      }
      // A strict object has a shape for other keys too, which nothing fits.
      if (match === undefined && (!rest || rest.schema._zod.def.type === "never")) {
        const flagNames = [...fields.keys()].map((field) => flagName(field, fields));
        const hint = didYouMean(kebab(step), flagNames);
        return { hint: hint.replace(/"(.*)"/, (_, near: string) => append(target.flag, near)) };
      }
      if (match === undefined) target.isDeclared = false;
      else [key, spelled] = [match, flagName(match, fields)];
      target.shape = fields.get(key) ?? rest;
    } else {
      target.shape = kind?.is === "list" ? (kind.items[Number(step || Number.NaN)] ?? kind.rest) : undefined;
    }
    target.key = append(target.key, key);
    target.flag = append(target.flag, spelled);
    target.isSecret ||= target.shape?.secret === true;
    kind = target.shape?.kind;
  }
  target.isItem = kind?.is === "list" || name.includes("[]");
  if (kind?.is === "list" && kind.items.length === 0) target.shape = kind.rest;
  target.isSecret ||= target.shape?.secret === true;
  return target;
}
