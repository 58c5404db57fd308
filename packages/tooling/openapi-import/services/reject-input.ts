import { literal, quote } from "../../scaffold/index.ts";
import type { Input, Operation } from "../model/index.ts";
import { defaultOf } from "../tables/shapes.ts";
import { type FunctionBuilder, param, UnsupportedError } from "./function-builder.ts";

/** To ignore an input would return a result that looks right but is wrong, so a call that uses it is refused. */
export function rejectInput(builder: FunctionBuilder, operation: Operation, input: Input, why: string): void {
  const usual = defaultOf(input.schema);
  if (input.required || typeof usual === "object")
    throw new UnsupportedError(`the input ${quote(input.name)} ${why}`);
  const isUsed = [
    (usual === undefined || input.in === "body") && `${param(input)} !== undefined`,
    usual !== undefined && `${param(input)} !== ${literal(usual)}`,
  ];
  const error = builder.support("notImplemented", quote(`The input ${input.key}`));
  builder.inputChecks.push(`if (${isUsed.filter(Boolean).join(" && ")}) throw ${error};`);
  const atDefault = usual === undefined ? "" : " Its default has no effect.";
  const message = `${operation.actionName} answers NOT_IMPLEMENTED when given ${quote(input.name)}, which ${why}.${atDefault}`;
  builder.notes.push({ kind: "todo", at: operation.at, message });
}
