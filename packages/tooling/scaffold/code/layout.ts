export const LINE_WIDTH = 110;

type Part = string | false | undefined;

export function indent(code: string): string {
  return code.replace(/^(?=.)/gm, "  ");
}

/** The parts that are there, each on a line of its own. */
export function lines(...parts: Part[]): string {
  return parts.filter(Boolean).join("\n");
}

/** The parts that are there, with a blank line between them. */
export function paragraphs(...parts: Part[]): string {
  return parts.filter(Boolean).join("\n\n");
}

/** `head {`, the body's paragraphs, and `}`. */
export function block(head: string, ...body: Part[]): string {
  return `${head} {\n${indent(paragraphs(...body))}\n}`;
}
