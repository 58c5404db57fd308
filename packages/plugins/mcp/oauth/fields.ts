import { z } from "zod";
import { type Html, html } from "./html.ts";

/** One input of the sign-in action, as a control of a form. */
export interface Field {
  name: string;
  label: string;
  hint: string | undefined;
  type: "text" | "email" | "password" | "checkbox";
  choices: string[] | undefined;
  initial: string;
  isRequired: boolean;
}

const scalarSchema = z.union([z.string(), z.number(), z.boolean()]);

const propertySchema = z.object({
  $ref: z.string().optional(),
  type: z.union([z.string(), z.array(z.string())]).optional(),
  format: z.string().optional(),
  title: z.string().optional(),
  description: z.string().optional(),
  writeOnly: z.boolean().optional(),
  enum: z.array(scalarSchema).optional().catch(undefined),
  default: scalarSchema.optional().catch(undefined),
});

const inputsSchema = z.object({
  properties: z.record(z.string(), propertySchema).default({}),
  required: z.array(z.string()).default([]),
  $defs: z.record(z.string(), propertySchema).default({}),
});

/** From the inputs' JSON Schema. An optional input that no control can hold is left out. */
export function fieldsOf(schema: unknown): Field[] {
  const { properties, required, $defs } = inputsSchema.parse(schema);
  return Object.entries(properties).flatMap(([name, own]): Field[] => {
    const input = { ...$defs[own.$ref?.replace("#/$defs/", "") ?? ""], ...own };
    const types = [input.type].flat();
    const isRequired = required.includes(name);
    if (types.includes("object") || types.includes("array") || input.format === "binary") {
      if (!isRequired) return [];
      throw new Error(
        `The consent page cannot ask for "${name}": it has fields for text, numbers and booleans.`,
      );
    }
    const textType = input.writeOnly ? "password" : input.format === "email" ? "email" : "text";
    return [
      {
        name,
        label: input.title ?? toLabel(name),
        hint: input.description,
        type: types.includes("boolean") ? "checkbox" : textType,
        choices: input.enum?.map(String),
        initial: String(input.default ?? ""),
        isRequired,
      },
    ];
  });
}

function toLabel(name: string): string {
  const words = name.replace(/[_-]+|(?<=[a-z])(?=[A-Z])/g, " ").toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** A browser sends nothing for a clear box, and empty text for a field that was left alone. */
export function valuesOf(fields: Field[], form: URLSearchParams): [string, string][] {
  return fields.flatMap(({ name, type, isRequired }): [string, string][] => {
    const value = form.get(name) ?? (type === "checkbox" ? "false" : "");
    return value === "" && !isRequired ? [] : [[name, value]];
  });
}

/** With `form`, it shows what was typed, except for a secret. */
export function fieldHtml(field: Field, id: string, form?: URLSearchParams, problem?: string): Html {
  const { name, type, hint, choices, isRequired } = field;
  const value = type === "password" ? "" : form ? (form.get(name) ?? "") : field.initial;
  const notes = [hint && `${id}-hint`, problem && `${id}-problem`].filter(Boolean).join(" ");
  const attributes = [
    html`id="${id}" name="${name}"`,
    isRequired && type !== "checkbox" && html` required`,
    notes && html` aria-describedby="${notes}"`,
    problem && html` aria-invalid="true"`,
  ];
  const label = html`<label for="${id}">${field.label}${!isRequired && type !== "checkbox" && html` <span class="quiet">(optional)</span>`}</label>`;
  const options = choices?.map((each) => html`<option${each === value && html` selected`}>${each}</option>`);
  const control =
    type === "checkbox"
      ? html`<div><input ${attributes} type="checkbox" value="true"${value === "true" && html` checked`}> ${label}</div>`
      : options
        ? html`${label}<select ${attributes}><option value="">Choose…</option>${options}</select>`
        : html`${label}<input ${attributes} type="${type}" value="${value}" autocomplete="${autocomplete(field)}" autocapitalize="none">`;
  return html`<div class="field">
    ${control}
    ${hint && html`<p id="${id}-hint" class="quiet">${hint}</p>`}
    ${problem && html`<p id="${id}-problem" class="problem">${problem}</p>`}
  </div>`;
}

function autocomplete({ name, type }: Field): string {
  if (type === "password") return /pass/i.test(name) ? "current-password" : "off";
  return type === "email" || /^(e-?mail|user_?name|login)$/i.test(name) ? "username" : "on";
}
