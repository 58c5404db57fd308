import type { Failure } from "../../api-types.ts";
import { h } from "../dom.ts";
import { Control } from "./control.ts";
import { fieldsOf, holdsSecret, type Schema } from "./fields.ts";
import { InvalidInputError } from "./values.ts";

/** The controls for all of an action's inputs. */
export class Inputs {
  readonly element: HTMLElement;
  readonly #controls: Control[];
  /** For the keys that the schema takes but does not name. */
  readonly #others: Control | undefined;

  constructor(schema: Schema) {
    const { fields, isOpen } = fieldsOf(schema);
    this.#others = isOpen ? otherInputs(schema) : undefined;
    this.#controls = [...fields.map((field) => new Control(field)), ...(this.#others ? [this.#others] : [])];
    this.element =
      this.#controls.length > 0
        ? h("div", { class: "fields" }, ...this.#controls.map(({ element }) => element))
        : h("p", { class: "quiet" }, "It takes no inputs.");
  }

  /** The request's body, or undefined if a control holds what cannot be sent, which it then says. */
  read(): FormData | undefined {
    const body = new FormData();
    const params: [string, unknown][] = [];
    const invalid = this.#controls.filter((control) => {
      try {
        control.showErrors([]);
        this.#add(control, body, params);
        return false;
      } catch (thrown) {
        if (!(thrown instanceof InvalidInputError)) throw thrown;
        control.showErrors([thrown.message]);
        return true;
      }
    });
    invalid[0]?.input.focus();
    body.set("params", JSON.stringify(Object.fromEntries(params)));
    return invalid.length === 0 ? body : undefined;
  }

  /** Shows each validation error beside the input that it is about. */
  showErrors({ issues, key, message }: Failure): void {
    const all = issues ?? (key ? [{ path: key.split("."), message }] : []);
    const invalid = this.#controls.filter((control) => {
      const own = all.filter(({ path }) => path[0] === control.field.name);
      control.showErrors(
        own.map(({ path, message }) => (path.length > 1 ? `${path.join(".")}: ` : "") + message),
      );
      return own.length > 0;
    });
    invalid[0]?.input.focus();
  }

  #add(control: Control, body: FormData, params: [string, unknown][]): void {
    const { name, kind } = control.field;
    const value = control.read();
    if (value === undefined) return;
    if (control === this.#others) {
      if (!value || typeof value !== "object" || Array.isArray(value))
        throw new InvalidInputError("Expected an object");
      params.unshift(...Object.entries(value));
      return;
    }
    const files = [value].flat().filter((item) => item instanceof File);
    for (const file of files) body.append(`${kind}:${name}`, file);
    if (files.length === 0) params.push([name, value]);
  }
}

function otherInputs({ additionalProperties, writeOnly, $defs = {} }: Schema): Control {
  return new Control({
    name: "Other inputs",
    kind: "json",
    type: "object",
    description: undefined,
    defaultValue: undefined,
    choices: [],
    isRequired: false,
    isNullable: false,
    isSecret: writeOnly === true || holdsSecret(additionalProperties, $defs),
  });
}
