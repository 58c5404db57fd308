import { didYouMean, SetupError } from "../../../../core/index.ts";
import { member } from "../../../scaffold/index.ts";
import type { DocumentLocation, Json, Note } from "../../model/index.ts";
import type { Path, Source } from "./source.ts";

/** What the nodes of one document share. */
interface DocumentState {
  main: Source;
  notes: Note[];
}

const MAX_DEPTH = 200;

/** A value in a document, which may be absent. Reading it as what it is not refuses the document. */
export class DocumentNode {
  readonly documentState: DocumentState;
  readonly source: Source;
  readonly path: Path;
  readonly value: Json | undefined;

  constructor(documentState: DocumentState, source: Source, path: Path, value: Json | undefined) {
    this.documentState = documentState;
    this.source = source;
    this.path = path;
    this.value = value;
    if (path.length > MAX_DEPTH) this.refuse(`It is nested more than ${MAX_DEPTH} deep`);
  }

  /** YAML reads a key with nothing after it as null, so that counts as absent. */
  get exists(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  get at(): DocumentLocation {
    return this.source === this.documentState.main ? this.#path : `${this.source.label} ${this.#path}`.trim();
  }

  get #path(): string {
    const step = (place: string, key: string | number): string =>
      typeof key === "number" ? `${place}[${key}]` : member(place, key);
    return this.path.reduce(step, "").replace(/^\./, "");
  }

  refuse(cause: string): never {
    const place = this.path.length > 0 ? `, at ${this.#path}` : "";
    throw new SetupError(`${this.source.locate(this.path)}${place}: ${cause.replace(/(?<![.?])$/, ".")}`);
  }

  unexpressed(message: string): void {
    this.documentState.notes.push({ kind: "unexpressed", at: this.at, message });
  }

  get(key: string): DocumentNode {
    const fields = this.#fields();
    return this.#child(key, Object.hasOwn(fields, key) ? fields[key] : undefined);
  }

  entries(): [string, DocumentNode][] {
    return Object.entries(this.#fields()).map(([key, value]) => [key, this.#child(key, value)]);
  }

  /** The entries of an object that may also hold `x-` extensions. */
  fields(): [string, DocumentNode][] {
    return this.entries().filter(([key]) => !key.startsWith("x-"));
  }

  /** Lists every field but those named, so that neither a feature nor a misspelling is lost in silence. */
  noteUnknownFields(known: string): void {
    const names = known.split(/\s+/);
    for (const [key, node] of this.fields()) {
      if (!names.includes(key)) node.unexpressed(`This field is not imported.${didYouMean(key, names)}`);
    }
  }

  items(): DocumentNode[] {
    if (!this.exists) return [];
    if (!Array.isArray(this.value)) return this.#expected("a list");
    return this.value.map((value, index) => this.#child(index, value));
  }

  text(): string | undefined {
    if (!this.exists) return undefined;
    return typeof this.value === "object" ? this.#expected("text") : String(this.value);
  }

  requiredText(): string {
    return this.text() ?? this.refuse("This is required");
  }

  number(): number | undefined {
    if (!this.exists) return undefined;
    return typeof this.value === "number" ? this.value : this.#expected("a number");
  }

  count(): number | undefined {
    const count = this.number();
    if (count === undefined || (Number.isInteger(count) && count >= 0)) return count;
    return this.refuse(`Expected a whole number that is not negative, but found ${count}`);
  }

  flag(): boolean {
    if (!this.exists) return false;
    return typeof this.value === "boolean" ? this.value : this.#expected("true or false");
  }

  oneOf<const Choice extends string>(choices: readonly Choice[]): Choice {
    const text = this.requiredText();
    const choice = choices.find((each) => each === text);
    return choice ?? this.refuse(`Expected one of ${choices.join(", ")}, but found ${JSON.stringify(text)}`);
  }

  #fields(): Record<string, Json> {
    const { value } = this;
    if (value === undefined || value === null) return {};
    return typeof value === "object" && !Array.isArray(value) ? value : this.#expected("an object");
  }

  #child(key: string | number, value: Json | undefined): DocumentNode {
    return new DocumentNode(this.documentState, this.source, [...this.path, key], value);
  }

  #expected(wanted: string): never {
    const { value } = this;
    const kinds: Record<string, string> = { object: "an object", string: "text", number: "a number" };
    const found = Array.isArray(value) ? "a list" : (kinds[typeof value] ?? String(value));
    return this.refuse(`Expected ${wanted}, but found ${found}`);
  }
}
