// biome-ignore-all lint/suspicious/noTsIgnore: an app with an older TypeScript checks this file too, in a git install.
import { sep } from "node:path";
// @ts-ignore
import type * as ast from "typescript/ast";
// @ts-ignore
import type * as ts from "typescript/async";

export type Ast = typeof ast;
export type Node = ast.Node;
export type Checker = ts.Checker;
export type Type = ts.Type;
export type TypeSymbol = ts.Symbol;
export type Program = ts.Program;

/** A mistake, at the code that has it. */
export interface Problem {
  node: Node;
  message: string;
}

export function descendants(node: Node, found: Node[] = []): Node[] {
  found.push(node);
  node.forEachChild((child: Node) => void descendants(child, found));
  return found;
}

const NUNCIO = import.meta.dirname.split(sep).slice(0, -3).join("/").toLowerCase();

/** Whether the app's authors wrote this file. Nuncio is outside node_modules where it is linked. */
export function isAppFile(path: string): boolean {
  return !/\/node_modules\/|\.d\.[cm]?ts$/.test(path) && !path.toLowerCase().startsWith(`${NUNCIO}/`);
}

/** Where the app's own code declares this symbol. */
export async function declarationsOf(symbol: TypeSymbol | undefined): Promise<Node[]> {
  const nodes: Node[] = [];
  for (const handle of symbol?.declarations ?? []) {
    const node = isAppFile(handle.path) ? await handle.resolve() : undefined;
    if (node) nodes.push(node);
  }
  return nodes;
}
