import type { Api, Note } from "../model/index.ts";
import { Document } from "./document/document.ts";
import { Identifiers } from "./names.ts";
import { readPaths } from "./operations/paths.ts";
import { readSecuritySchemes } from "./operations/security.ts";
import { Naming, type Taken } from "./resources/naming.ts";
import { resourcesOf } from "./resources/resources.ts";
import { SchemaReader } from "./schemas/reader.ts";

/** What the app has of its own, which the import keeps clear of. */
export interface Surroundings extends Taken {
  /** What the imported routes will sit under. */
  prefix: string;
  /** Who answers each route, by its identity. */
  routes: Record<string, string>;
}

export interface Intake {
  api: Api;
  notes: Note[];
  /** Changes when the document, or a file that it refers to, says something else. */
  content: string;
}

const NOTHING: Surroundings = { prefix: "/api", routes: {}, files: [], tables: [], actions: [] };

/** Phase 1. It throws a `SetupError` that gives the file, the place and the cause for a broken document. */
export function intake(file: string, surroundings: Surroundings = NOTHING): Intake {
  const document = new Document(file);
  const { root, notes } = document;
  root.reads("openapi info servers paths components security tags jsonSchemaDialect");
  const info = root.get("info");
  info.reads("title version description");
  const about = {
    title: info.get("title").requiredText(),
    version: info.get("version").requiredText(),
    description: info.get("description").text(),
    tags: root
      .get("tags")
      .items()
      .map((tag) => {
        tag.reads("name description");
        return { name: tag.get("name").requiredText(), description: tag.get("description").text() };
      }),
  };

  if (root.get("servers").items().length > 0) {
    const where = surroundings.prefix || "/";
    root
      .get("servers")
      .unexpressed(`The app serves its routes under ${where}. The option openapi.import.prefix moves them.`);
  }

  const identifiers = new Identifiers();
  const reader = new SchemaReader(document, identifiers);
  const securitySchemes = readSecuritySchemes(document);
  const drafts = readPaths({
    document,
    read: reader.read,
    schemes: securitySchemes,
    prefix: surroundings.prefix,
    routes: new Map(Object.entries(surroundings.routes)),
  });
  const schemas = reader.finish();
  if (drafts.length === 0) {
    const reasons = notes
      .filter(({ at }) => /^(paths|webhooks)/.test(at))
      .map(({ at, message }) => `\n  ${at}: ${message}`);
    root.get("paths").refuse(`There is no operation to import.${reasons.join("")}`);
  }

  const resources = resourcesOf(drafts, new Naming(identifiers, surroundings), notes);
  const order = drafts.map(({ facts }) => `${facts.method} ${facts.path}`);
  const operations = resources
    .flatMap((resource) => resource.operations)
    .sort((a, b) => order.indexOf(`${a.method} ${a.path}`) - order.indexOf(`${b.method} ${b.path}`));
  return {
    api: { ...about, schemas, resources, operations, securitySchemes },
    notes,
    content: document.content,
  };
}
