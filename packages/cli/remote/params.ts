import { invalidInputs, type RawInput, ReadContext, type TextTree, textReaderFor } from "../../core/index.ts";
import type { FlagSource } from "../flags/names.ts";

/** The server applies its own `limits.depth`. This only keeps the command's stack from overflowing. */
export const MAX_DEPTH = 1000;

type Field = [key: string, value: string | Blob];

/** A call's inputs, from which each part of a request takes its own. Flags stay text where they can, for the server to read. */
export class Params {
  readonly #inputs: FlagSource["inputs"];
  readonly #json: Map<string, unknown>;
  readonly #text: Map<string, TextTree>;

  constructor({ inputs }: FlagSource, { json = {}, text }: RawInput) {
    this.#inputs = inputs;
    this.#text = new Map(text?.children);
    this.#json = new Map(Object.entries(json).filter(([name]) => !this.#text.has(name)));
  }

  get names(): string[] {
    return [...this.#json.keys(), ...this.#text.keys()];
  }

  /** The input as a form's fields, if flags gave it. */
  fields(name: string): Field[] {
    const tree = this.#text.get(name);
    return tree ? flatten(name, tree) : [];
  }

  hasFile(name: string): boolean {
    return this.fields(name).some(([, value]) => value instanceof Blob);
  }

  /** The input as a value, for a place that carries no text. */
  value(name: string): unknown {
    const tree = this.#text.get(name);
    if (!tree) return this.#json.get(name);
    const shape = this.#inputs.fields.get(name) ?? this.#inputs.rest;
    if (!shape) return tree.plain();
    const context = new ReadContext(MAX_DEPTH);
    const value = context.at(name, textReaderFor(shape), tree);
    if (context.issues.length > 0) throw invalidInputs(context.issues);
    return value;
  }

  values(names: string[] = this.names): Record<string, unknown> {
    return Object.fromEntries(names.map((name) => [name, this.value(name)]));
  }
}

function flatten(key: string, { values, children }: TextTree): Field[] {
  return [
    ...values.map((value): Field => [key, value]),
    ...[...(children ?? [])].flatMap(([step, child]) => flatten(`${key}[${step}]`, child)),
  ];
}
