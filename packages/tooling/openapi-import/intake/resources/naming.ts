import pluralize from "pluralize";
import { fileStem, pascalCase, snakeCase } from "../../../scaffold/index.ts";
import { bareName, type Operation, type OperationKind, type Resource } from "../../model/index.ts";
import { claimUniqueName, type Identifiers, toAsciiCamelCase } from "../names.ts";
import type { ParsedOperation } from "../operations/paths.ts";
import type { Group } from "./groups.ts";

/** What the app has that the import did not write. */
export interface TakenNames {
  files: string[];
  tables: string[];
  actions: string[];
  /** The files and the actions of an earlier import, which keep their names. */
  generated: string[];
}

type OperationNames = Pick<Operation, keyof Operation & `${string}Name`>;

/** The noun of a collection's path, in the singular. */
export function nounOf({ segments }: Group): string {
  const noun = toAsciiCamelCase(segments.findLast(({ isParameter }) => !isParameter)?.text ?? "", "resource");
  return toAsciiCamelCase(pluralize.singular(snakeCase(noun)), "resource");
}

export class Naming {
  readonly #identifiers: Identifiers;
  readonly #files: Set<string>;
  readonly #actions: Set<string>;
  readonly wasGenerated: (name: string) => boolean;
  /** Singulars and plurals, and the names of tables, as bare lowercase letters. */
  readonly #nouns: Set<string>;

  constructor(identifiers: Identifiers, taken: TakenNames) {
    this.#identifiers = identifiers;
    this.wasGenerated = (name) => taken.generated.includes(name);
    this.#files = new Set(taken.files.map((file) => file.toLowerCase()));
    this.#actions = new Set(taken.actions.map((name) => name.toLowerCase()));
    this.#nouns = new Set(["components", ...taken.tables].map(bareName));
  }

  /** `pets`; if that is taken, `ownerPets` for one under `/owners`, then `apiPets`, then a number. */
  resource(group: Group): Pick<Resource, "singular" | "plural" | "files"> {
    const noun = nounOf(group);
    const above = group.segments.filter(({ isParameter }) => !isParameter).slice(0, -1);
    const qualifier = above.length > 0 ? nounOf({ ...group, segments: above }).slice(0, 15) : "api";
    for (let count = 0; ; count++) {
      const stem = count === 0 ? noun : qualifier + pascalCase(noun);
      const number = count > 1 ? count : "";
      const many = group.isCollection
        ? toAsciiCamelCase(pluralize.plural(snakeCase(stem)), "resource", 50)
        : stem;
      const [singular, plural] = [`${stem}${number}`, `${many}${number}`];
      const files = filesOf(fileStem(plural));
      const nouns = [singular, plural].map(bareName);
      if (nouns.some((each) => this.#nouns.has(each))) continue;
      if (Object.values(files).some((file) => this.#files.has(file))) continue;
      for (const each of nouns) this.#nouns.add(each);
      return { singular, plural, files };
    }
  }

  table({ plural }: Pick<Resource, "plural">): { exportName: string; tableName: string } {
    return { exportName: this.#identifiers.declare(plural, "table"), tableName: snakeCase(plural) };
  }

  operation(
    operation: ParsedOperation,
    does: OperationKind,
    resource: Resource,
    group: Group,
  ): OperationNames {
    const { singular, plural } = resource;
    const { operationId, method } = operation.details;
    const wasReplace = does === "update" && method === "PUT" && this.wasGenerated(`${singular}:replace`);
    const kind = wasReplace ? "replace" : does;
    const tail = operation.segments.slice(group.segments.length).filter(({ isParameter }) => !isParameter);
    const byPath = [method, ...tail.map(({ text }) => text)].join(" ");
    const own = toAsciiCamelCase(operationId ?? byPath, method.toLowerCase(), 50);
    const isFree = !this.#actions.has(`${singular}:${kind}`.toLowerCase());
    const isUsual =
      kind !== "other" &&
      tail.length === 0 &&
      isFree &&
      (own === kind || !this.wasGenerated(`${singular}:${own}`));
    const verb = isUsual ? kind : own;
    const actionName = claimUniqueName(`${singular}:${verb}`, this.#actions);
    const stem = singular + pascalCase(actionName.slice(singular.length));
    const called = !isUsual && operationId ? verb : verb + pascalCase(kind === "list" ? plural : singular);
    return {
      actionName,
      className: this.#identifiers.declare(pascalCase(stem), "action"),
      functionName: this.#identifiers.declare(called, "operation"),
      inputsName: this.#identifiers.declare(`${stem}Inputs`, "model"),
      outputsName: this.#identifiers.declare(`${stem}Outputs`, "model"),
    };
  }
}

function filesOf(stem: string): Resource["files"] {
  return {
    table: `schema/${stem}.ts`,
    models: `models/${stem}.ts`,
    service: `services/${stem}.ts`,
    actions: `actions/${stem}.ts`,
    test: `actions/${stem}.test.ts`,
  };
}
