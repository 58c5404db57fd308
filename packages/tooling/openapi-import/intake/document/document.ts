import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import querystring from "node:querystring";
import { upgradeFromTwoToThree } from "@scalar/openapi-upgrader/2.0-to-3.0";
import { didYouMean, isRecord, messageOf, SetupError } from "../../../../core/index.ts";
import type { Note } from "../../model/index.ts";
import { DocumentNode } from "./node.ts";
import { readSource, type Source } from "./source.ts";

const ADDRESS = /^(?:[a-z][a-z0-9+.-]+:|[/\\]{2})/i;

/** An OpenAPI document and the files that it refers to, all within its own folder. */
export class Document {
  readonly root: DocumentNode;
  readonly notes: Note[] = [];
  readonly #folder: string;
  readonly #sources = new Map<string, Source>();

  constructor(file: string) {
    if (/^https?:/i.test(file)) throw new SetupError("The document must be a file. Download it first.");
    if (!existsSync(file)) throw new SetupError(`Cannot read ${file}: there is no such file.`);
    this.#folder = realpathSync(dirname(file));
    const main = upgraded(readSource(join(this.#folder, basename(file)), basename(file)));
    this.#sources.set(main.file, main);
    this.root = new DocumentNode({ main, notes: this.notes }, main, [], main.value);
    checkVersion(this.root);
  }

  /** What the files read so far say, however they are encoded or laid out. */
  get content(): string {
    return JSON.stringify([...this.#sources.values()].map(({ value }) => value));
  }

  /** The node itself, or what its references lead to. */
  follow(start: DocumentNode): DocumentNode {
    const seen = new Set<string>();
    let node = start;
    while (node.get("$ref").exists) {
      if (seen.has(node.at)) start.get("$ref").refuse("This reference leads back to itself");
      seen.add(node.at);
      node = this.target(node.get("$ref"));
    }
    return node;
  }

  target(ref: DocumentNode): DocumentNode {
    const text = ref.requiredText();
    if (ADDRESS.test(text)) {
      ref.refuse(
        "References never reach the network. Save that file beside the document, and refer to it by path",
      );
    }
    const hash = text.includes("#") ? text.indexOf("#") : text.length;
    // People leave a `%` in a name unescaped, on which `decodeURIComponent` would throw.
    const [file, pointer] = [
      querystring.unescape(text.slice(0, hash)),
      querystring.unescape(text.slice(hash + 1)),
    ];
    if (pointer !== "" && !pointer.startsWith("/")) {
      ref.refuse('Anchors are not supported. Use a pointer, as in "#/components/schemas/Pet"');
    }
    const source = file === "" ? ref.source : this.#open(file, ref);
    let node = new DocumentNode(ref.documentState, source, [], source.value);
    // Another file of a Swagger document still has the old place.
    const isMoved = source === this.root.source && !this.root.get("definitions").exists;
    for (const part of (isMoved ? pointer.replace(/^\/definitions\//, "/components/schemas/") : pointer)
      .split("/")
      .slice(1)) {
      const key = part.replaceAll("~1", "/").replaceAll("~0", "~");
      const keys = isRecord(node.value) ? Object.keys(node.value) : [];
      const next = Array.isArray(node.value)
        ? node.items()[Number(key)]
        : keys.includes(key) && node.get(key);
      const missing = `${JSON.stringify(text)} points at nothing: there is no ${JSON.stringify(key)}.`;
      node = next || ref.refuse(`${missing}${didYouMean(key, keys)}`);
    }
    return node;
  }

  #open(path: string, ref: DocumentNode): Source {
    const check = (file: string): string => {
      const inside = relative(this.#folder, file);
      if (inside.split(sep)[0] !== ".." && !isAbsolute(inside)) return file;
      return ref.refuse(`${JSON.stringify(path)} is outside the document's folder. Move it into that folder`);
    };
    const written = check(resolve(dirname(ref.source.file), path));
    const known = this.#sources.get(written);
    if (known) return known;
    if (!existsSync(written)) ref.refuse(`There is no file ${JSON.stringify(path)}`);
    const file = check(realpathSync(written));
    const source = this.#sources.get(file) ?? readSource(file, relative(this.#folder, file));
    this.#sources.set(file, source);
    return source;
  }
}

/** Swagger 2.0 as OpenAPI 3.0. Messages still give the lines of the file. */
function upgraded(source: Source): Source {
  if (!isRecord(source.value) || source.value["swagger"] !== "2.0") return source;
  const locate: Source["locate"] = (path) =>
    source.locate(path[1] === "schemas" ? ["definitions", ...path.slice(2)] : path);
  try {
    return { ...source, locate, value: JSON.parse(JSON.stringify(upgradeFromTwoToThree(source.value))) };
  } catch (cause) {
    throw new SetupError(
      `${source.locate([])}: this Swagger 2.0 document cannot be converted. ${messageOf(cause)}`,
      { cause },
    );
  }
}

function checkVersion(root: DocumentNode): void {
  const notOne = 'This is not an OpenAPI document: it has no "openapi" field';
  if (!isRecord(root.value)) root.refuse(notOne);
  const version = root.get("openapi").text() ?? root.refuse(notOne);
  if (!/^3\.[01](\.|$)/.test(version)) {
    root.get("openapi").refuse(`OpenAPI ${version} is not imported, only 2.0, 3.0 and 3.1`);
  }
}
