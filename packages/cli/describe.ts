import { type PreparedAction, type Shape, someShape, toJson } from "../core/index.ts";
import { type FlagSource, flagName } from "./flags/names.ts";

/** What help and listings show of an action, which may be this app's or a server's. */
export interface ActionSummary
  extends FlagSource,
    Pick<PreparedAction, "route" | "isStream" | "allowsWebSocket" | "task"> {
  definition: Pick<PreparedAction["definition"], "description">;
  source?: string;
  /** Truthy for a live action. */
  live?: unknown;
}

export interface InputDescription {
  name: string;
  flag: string;
  type: string;
  required: boolean;
  secret: boolean;
  default: unknown;
  description: string | undefined;
}

export function describeInputs({ inputs: { fields } }: FlagSource): InputDescription[] {
  return [...fields].map(([name, shape]) => ({
    name,
    flag: `--${flagName(name, fields)}`,
    type: typeOf(shape, 3, false),
    required: !shape.optional,
    secret: shape.secret,
    default: someShape(shape, ({ secret }) => secret) ? undefined : shape.defaultValue,
    description: shape.description,
  }));
}

function typeOf({ kind, secret }: Shape, depthLeft: number, inSecret: boolean): string {
  // A recursive schema would never end.
  if (depthLeft === 0) return "…";
  const inner = (shape: Shape): string => typeOf(shape, depthLeft - 1, inSecret || secret);
  switch (kind.is) {
    case "choice":
      // Listing the allowed values would reveal the secret.
      if (secret || inSecret) return "string";
      return kind.values.map((value) => (typeof value === "string" ? value : toJson(value))).join("|");
    case "model":
      return "id";
    case "union":
      return [...new Set(kind.options.map(inner))].join("|");
    case "list": {
      if (kind.items.length > 0 || !kind.rest) return `[${kind.items.map(inner).join(", ")}]`;
      const item = inner(kind.rest);
      return item.includes("|") ? `(${item})[]` : `${item}[]`;
    }
    default:
      return kind.is;
  }
}

export function routeOf({ route }: ActionSummary): string | undefined {
  return route && `${route.method} ${route.path}`;
}

export function scheduleOf({ task }: ActionSummary): string | undefined {
  if (task?.cron) return `cron ${task.cron}`;
  if (!task?.frequency) return undefined;
  const { frequency } = task;
  const units = Object.entries({ d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000 });
  const [unit, size] = units.find(([, size]) => frequency % size === 0) ?? ["ms", 1];
  return `every ${frequency / size} ${unit}`;
}

/** Formats rows as lines of aligned columns. */
export function formatColumns(rows: string[][], indent = ""): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, cell.length);
  }
  const line = (row: string[]): string =>
    row.map((cell, index) => cell.padEnd(widths[index] ?? 0)).join("  ");
  return rows.map((row) => `${indent}${line(row).trimEnd()}\n`).join("");
}
