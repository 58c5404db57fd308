import type { Source } from "./source.ts";
import { type Ast, declarationsOf, descendants, type Node, type Problem, type Type } from "./syntax.ts";

/** One use of `locals`. Without a key, the whole object is passed on, so any key may be set. */
interface Use {
  node: Node;
  key?: string;
  isWrite: boolean;
}

/** Finds reads of `connection.locals.x` in an action where no code that runs for it sets `x`. */
export class LocalsCheck {
  readonly #source: Source;
  readonly #locals: Type;
  /** Each key that some code of the app sets. Any other may be set by a package, which is not read. */
  readonly #setSomewhere: Set<string | undefined>;
  readonly #config: Node[];
  readonly #references = new Map<Node, Promise<Node[]>>();
  #globalUses: Promise<Use[]> | undefined;

  constructor(source: Source, locals: Type, files: Node[], config: Node | undefined) {
    this.#source = source;
    this.#locals = locals;
    this.#config = config ? [config] : [];
    const writes = files.flatMap((file) => usesIn(source.ast, file)).filter(({ isWrite }) => isWrite);
    this.#setSomewhere = new Set(writes.map(({ key }) => key));
  }

  async problems(action: Type): Promise<Problem[]> {
    if (this.#setSomewhere.size === 0) return [];
    const { checker } = this.#source;
    const membersOf = async (name: string): Promise<Node[]> =>
      declarationsOf(await checker.getPropertyOfType(action, name));
    const run = await membersOf("run");
    const middleware = await membersOf("middleware");
    // The config's middleware and the plugins may set a key for every action.
    this.#globalUses ??= this.#usesFrom(this.#config);
    const uses = [...(await this.#usesFrom([...run, ...middleware])), ...(await this.#globalUses)];
    const written = new Set(uses.filter(({ isWrite }) => isWrite).map(({ key }) => key));
    if (written.has(undefined)) return [];
    const problems: Problem[] = [];
    for (const { node, key } of await this.#usesFrom(run)) {
      if (key === undefined || written.has(key) || !this.#setSomewhere.has(key)) continue;
      // A key that may be undefined is one whose absence tsc makes the reader handle.
      const type = await checker.getTypeOfPropertyOfType(this.#locals, key);
      if (!type || (await checker.isTypeAssignableTo(await checker.getUndefinedType(), type))) continue;
      const advice = "Add the middleware that does, or make the key optional in `Locals`.";
      problems.push({
        node,
        message: `It reads \`locals.${key}\`, which none of its middleware sets. ${advice}`,
      });
    }
    return problems;
  }

  /** The uses in this code, and in all of the app's code that it refers to. */
  async #usesFrom(start: Node[]): Promise<Use[]> {
    const reached = new Set(start);
    for (const node of reached) for (const next of await this.#referencesOf(node)) reached.add(next);
    return [...reached].flatMap((node) => usesIn(this.#source.ast, node));
  }

  #referencesOf(node: Node): Promise<Node[]> {
    const { ast } = this.#source;
    const known = this.#references.get(node);
    if (known) return known;
    const found = this.#source.targetsOf(valueNodes(ast, node).filter((each) => ast.isIdentifier(each)));
    // A name may stand for a whole module, whose members are followed one by one.
    const references = found.then((targets) => targets.filter((each) => !ast.isSourceFile(each)));
    this.#references.set(node, references);
    return references;
  }
}

/** Types and imports are left out, since naming something does not run it. */
function valueNodes(ast: Ast, node: Node, found: Node[] = []): Node[] {
  const isBaseClass = ast.isExpressionWithTypeArguments(node);
  if ((ast.isTypeNode(node) && !isBaseClass) || ast.isImportDeclaration(node)) return found;
  found.push(node);
  node.forEachChild((child: Node) => void valueNodes(ast, child, found));
  return found;
}

function usesIn(ast: Ast, code: Node): Use[] {
  if (!code.getSourceFile().text.includes("locals")) return [];
  return descendants(code).flatMap((name): Use[] => {
    if (!ast.isIdentifier(name) || name.text !== "locals") return [];
    const { parent } = name;
    if (ast.isBindingElement(parent)) {
      if (parent.name === name) return [];
      return parent.name && ast.isObjectBindingPattern(parent.name)
        ? destructured(ast, parent.name)
        : [{ node: name, isWrite: true }];
    }
    if (ast.isParameterDeclaration(parent) || ast.isPropertySignatureDeclaration(parent)) return [];
    const locals = ast.isPropertyAccessExpression(parent) && parent.name === name ? parent : name;
    const user = locals.parent;
    if (ast.isVariableDeclaration(user) && ast.isObjectBindingPattern(user.name))
      return destructured(ast, user.name);
    const key = ast.isPropertyAccessExpression(user)
      ? user.name.text
      : ast.isElementAccessExpression(user) && ast.isStringLiteral(user.argumentExpression)
        ? user.argumentExpression.text
        : undefined;
    return [
      key === undefined ? { node: user, isWrite: true } : { node: user, key, isWrite: isAssigned(ast, user) },
    ];
  });
}

function destructured(ast: Ast, pattern: Node): Use[] {
  const uses: Use[] = [];
  pattern.forEachChild((node: Node) => {
    if (!ast.isBindingElement(node) || node.dotDotDotToken || node.initializer) return;
    const key = (node.propertyName ?? node.name)?.getText();
    if (key) uses.push({ node, key, isWrite: false });
  });
  return uses;
}

/** Also as a target of destructuring: `[locals.user] = await …`. */
function isAssigned(ast: Ast, node: Node): boolean {
  const { parent } = node;
  if (ast.isBinaryExpression(parent))
    return parent.left === node && /^(\?\?|\|\|)?=$/.test(parent.operatorToken.getText());
  const isPattern =
    ast.isArrayLiteralExpression(parent) ||
    ast.isObjectLiteralExpression(parent) ||
    ast.isPropertyAssignment(parent);
  return isPattern && isAssigned(ast, parent);
}
