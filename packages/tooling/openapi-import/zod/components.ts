import type { NamedSchema } from "../model/index.ts";
import { type Side, sharedSideFor } from "./input-output-variants.ts";

export const COMPONENTS_FILE = "models/components.ts";

const SUFFIXES: Record<Side, string> = { output: "", input: "Input", patch: "Patch" };

/** One form of a named schema, as `models/components.ts` declares it. */
export interface Component {
  named: NamedSchema;
  side: Side;
  /** Its place in the file. */
  rank: number;
  exportName: string;
  typeName: string;
  /** Its name in the served document. */
  id: string;
}

/** The forms of the named schemas that something has asked for. */
export class Components {
  readonly #forms = new Map<NamedSchema, Partial<Record<Side, Component>>>();
  readonly #ranks: Map<NamedSchema, number>;
  readonly #typeNames: Set<string>;
  /** Grows while it is read, since writing one asks for others. */
  readonly asked = new Set<Component>();

  constructor(schemas: readonly NamedSchema[]) {
    this.#ranks = new Map(schemas.map((named, rank) => [named, rank]));
    this.#typeNames = new Set(schemas.map(({ typeName }) => typeName));
    for (const named of schemas) this.asked.add(this.of(named, "output"));
  }

  of(named: NamedSchema, wanted: Side): Component {
    const forms = this.#forms.get(named) ?? {};
    this.#forms.set(named, forms);
    if (!forms[wanted]) {
      const side = sharedSideFor(wanted, named);
      forms[wanted] = side === wanted ? this.#make(named, side) : this.of(named, side);
    }
    return forms[wanted];
  }

  #make(named: NamedSchema, side: Side): Component {
    const suffix = SUFFIXES[side];
    let typeName = named.typeName + suffix;
    while (suffix && this.#typeNames.has(typeName)) typeName += "Body";
    this.#typeNames.add(typeName);
    const rank = this.#ranks.get(named) ?? 0;
    return { named, side, rank, exportName: named.exportName + suffix, typeName, id: named.name + suffix };
  }
}
