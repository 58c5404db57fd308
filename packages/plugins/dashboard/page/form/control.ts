import { h } from "../dom.ts";
import type { Field } from "./fields.ts";
import { InvalidInputError, parseValue } from "./values.ts";

const INPUT_TYPES: Record<string, string> = { day: "date", time: "datetime-local" };

let controlCount = 0;

/** One input: its label, what is typed into, and its error. */
export class Control {
  readonly field: Field;
  readonly element: HTMLElement;
  readonly input: HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;
  readonly #isNull: HTMLInputElement;
  readonly #error: HTMLElement;

  constructor(field: Field) {
    const id = `field-${++controlCount}`;
    const input = inputFor(field);
    this.field = field;
    this.input = input;
    this.#isNull = h("input", { type: "checkbox", change: () => (input.disabled = this.#isNull.checked) });
    this.#isNull.ariaLabel = `Send null as ${field.name}`;
    this.#error = h("p", { id: `${id}-error`, class: "error" });
    input.id = id;
    input.required = field.isRequired;
    input.setAttribute("aria-describedby", `${id}-hint ${id}-error`);
    input.addEventListener("input", () => this.showErrors([]));
    const traits = [field.isSecret && "secret", field.type, !field.isRequired && "optional"].filter(Boolean);
    this.element = h(
      "div",
      { class: field.kind === "json" ? "field wide" : "field" },
      h(
        "div",
        { class: "heading" },
        h("label", { for: id }, field.name),
        h("small", {}, traits.join(" · ")),
        field.isNullable && h("label", { class: "far null" }, this.#isNull, "null"),
      ),
      input,
      field.description && h("small", { id: `${id}-hint` }, field.description),
      this.#error,
    );
  }

  /** Undefined when it was left empty. Throws `InvalidInputError`. */
  read(): unknown {
    const { input, field } = this;
    if (this.#isNull.checked) return null;
    if (input.validity.badInput) throw new InvalidInputError("Fill in all of it, or none");
    if (input.value === "") return undefined;
    if (input instanceof HTMLInputElement && input.files) {
      return field.kind === "files" ? [...input.files] : input.files[0];
    }
    return parseValue(field, input.value);
  }

  showErrors(messages: string[]): void {
    this.#error.textContent = messages.join("\n");
    this.input.ariaInvalid = String(messages.length > 0);
  }
}

function inputFor({ kind, type, choices, defaultValue, isSecret }: Field): Control["input"] {
  const defaultText = defaultValue === undefined ? undefined : `Default: ${textOf(defaultValue)}`;
  if (kind === "file" || kind === "files") return h("input", { type: "file", multiple: kind === "files" });
  if (kind === "choice") {
    const options = choices.map((choice, index) => h("option", { value: String(index) }, textOf(choice)));
    return h("select", {}, h("option", { value: "" }, defaultText ?? "Not set"), ...options);
  }
  const example = kind === "any" ? "Text or JSON" : type === "array" ? "JSON: […]" : "JSON: {…}";
  const placeholder = defaultText ?? (kind === "json" || kind === "any" ? example : undefined);
  const plain = { placeholder, spellcheck: "false", autocapitalize: "off", autocomplete: "off" };
  if (isSecret) return h("input", { ...plain, type: "password", autocomplete: "new-password" });
  if (kind === "json") return h("textarea", { ...plain, class: "code", rows: "3" });
  if (type !== "string") return h("input", { ...plain, type: INPUT_TYPES[kind] ?? "text", step: "1" });
  // Free text may have several lines. Enter runs the action as in any other field, and Shift+Enter breaks the line.
  const area = h("textarea", { ...plain, rows: "1" });
  area.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    area.form?.requestSubmit();
  });
  return area;
}

function textOf(value: unknown): string {
  return typeof value === "string" && value !== "" ? value : JSON.stringify(value);
}
