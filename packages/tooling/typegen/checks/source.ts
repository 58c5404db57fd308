import { type Ast, type Checker, declarationsOf, type Node, type TypeSymbol } from "./syntax.ts";

/** Reads the app's code through its compiler. */
export class Source {
  readonly ast: Ast;
  readonly checker: Checker;
  readonly #aliasFlag: number;

  constructor(ast: Ast, checker: Checker, aliasFlag: number) {
    this.ast = ast;
    this.checker = checker;
    this.#aliasFlag = aliasFlag;
  }

  /** The declarations in the app that these identifiers refer to, through any imports. */
  async targetsOf(identifiers: Node[]): Promise<Node[]> {
    const { ast, checker } = this;
    const symbols: (TypeSymbol | undefined)[] = await checker.getSymbolAtLocation(identifiers);
    for (const { parent } of identifiers) {
      if (ast.isShorthandPropertyAssignment(parent))
        symbols.push(await checker.getShorthandAssignmentValueSymbol(parent));
    }
    const targets = [...new Set(symbols)].map(async (symbol) =>
      declarationsOf(
        symbol && symbol.flags & this.#aliasFlag ? await checker.getAliasedSymbol(symbol) : symbol,
      ),
    );
    return (await Promise.all(targets)).flat();
  }

  /** The expressions in a list, also through spreads and constants. The list's own type may have lost theirs. */
  async itemsOf(node: Node, seen: Set<Node> = new Set()): Promise<Node[]> {
    const { ast } = this;
    if (seen.has(node)) return [];
    seen.add(node);
    const inside = async (nodes: Node[]): Promise<Node[]> =>
      (await Promise.all(nodes.map((each) => this.itemsOf(each, seen)))).flat();
    if (ast.isArrayLiteralExpression(node)) {
      const elements: Node[] = [...node.elements];
      const spreads = elements.filter((each) => ast.isSpreadElement(each));
      return [...elements.filter((each) => !ast.isSpreadElement(each)), ...(await inside(spreads))];
    }
    if (ast.isIdentifier(node)) return inside(await this.targetsOf([node]));
    if (ast.isPropertyAccessExpression(node)) return inside([node.name]);
    if (ast.isShorthandPropertyAssignment(node)) return inside([node.name]);
    if (ast.isConditionalExpression(node)) return inside([node.whenTrue, node.whenFalse]);
    if (
      ast.isSpreadElement(node) ||
      ast.isAsExpression(node) ||
      ast.isSatisfiesExpression(node) ||
      ast.isParenthesizedExpression(node)
    )
      return inside([node.expression]);
    const hasValue =
      ast.isVariableDeclaration(node) || ast.isPropertyDeclaration(node) || ast.isPropertyAssignment(node);
    return hasValue && node.initializer ? inside([node.initializer]) : [];
  }
}
