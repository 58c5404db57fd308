import { literal, quote } from "../../scaffold/index.ts";
import type { Input, Operation } from "../model/index.ts";
import { defaultOf } from "../tables/shapes.ts";
import { type Draft, param, Unsupported } from "./draft.ts";

/** To ignore an input would give an answer that looks right and is not, so a call that uses it is refused. */
export function refuse(draft: Draft, operation: Operation, input: Input, why: string): void {
  const usual = defaultOf(input.schema);
  if (input.required || typeof usual === "object")
    throw new Unsupported(`the input ${quote(input.name)} ${why}`);
  const isUsed = [
    (usual === undefined || input.in === "body") && `${param(input)} !== undefined`,
    usual !== undefined && `${param(input)} !== ${literal(usual)}`,
  ];
  const error = draft.support("notImplemented", quote(`The input ${input.key}`));
  draft.refusals.push(`if (${isUsed.filter(Boolean).join(" && ")}) throw ${error};`);
  const atDefault = usual === undefined ? "" : " Its default has no effect.";
  const message = `${operation.actionName} answers NOT_IMPLEMENTED when given ${quote(input.name)}, which ${why}.${atDefault}`;
  draft.notes.push({ kind: "todo", at: operation.at, message });
}
