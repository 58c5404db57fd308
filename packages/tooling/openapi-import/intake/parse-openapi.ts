import type { Api, Note } from "../model/index.ts";
import { Document } from "./document/document.ts";
import { Identifiers } from "./names.ts";
import { readPaths } from "./operations/paths.ts";
import { readSecuritySchemes } from "./operations/security.ts";
import { Naming, type TakenNames } from "./resources/naming.ts";
import { resourcesOf } from "./resources/resources.ts";
import { SchemaReader } from "./schemas/reader.ts";

/** The app's existing routes and names, which the import must not reuse. */
export interface ExistingApp extends TakenNames {
  /** What the imported routes will sit under. */
  prefix: string;
  /** The owner of each route, by its identity. */
  routes: Record<string, string>;
}

export interface ParsedDocument {
  api: Api;
  notes: Note[];
  /** Changes when the document, or a file that it refers to, says something else. */
  content: string;
}

/** Phase 1. It throws a `SetupError` that names the file, the place and the cause for a broken document. */
export function parseOpenApi(file: string, existingApp: ExistingApp): ParsedDocument {
  const document = new Document(file);
  const { root, notes } = document;
  root.noteUnknownFields("openapi info servers paths components security tags jsonSchemaDialect");
  const info = root.get("info");
  info.noteUnknownFields("title version description");
  const tags = root.get("tags").items();
  for (const tag of tags) tag.noteUnknownFields("name description");
  const about = {
    title: info.get("title").requiredText(),
    version: info.get("version").requiredText(),
    description: info.get("description").text(),
    tags: tags.map((tag) => ({
      name: tag.get("name").requiredText(),
      description: tag.get("description").text(),
    })),
  };

  const [servers, where] = [root.get("servers"), existingApp.prefix || "/"];
  if (servers.items().some((server) => !server.get("url").text()?.endsWith(where)))
    servers.unexpressed(
      `The app serves its routes under ${where}. The option openapi.import.prefix moves them.`,
    );

  const identifiers = new Identifiers();
  const reader = new SchemaReader(document, identifiers);
  const securitySchemes = readSecuritySchemes(document);
  const parsedOperations = readPaths({
    document,
    read: reader.read,
    schemes: securitySchemes,
    prefix: existingApp.prefix,
    routes: new Map(Object.entries(existingApp.routes)),
  });
  const schemas = reader.finish();
  if (parsedOperations.length === 0) {
    const reasons = notes
      .filter(({ at }) => /^(paths|webhooks)/.test(at))
      .map(({ at, message }) => `\n  ${at}: ${message}`);
    root.get("paths").refuse(`There is no operation to import.${reasons.join("")}`);
  }

  const resources = resourcesOf(parsedOperations, new Naming(identifiers, existingApp), notes);
  const order = parsedOperations.map(({ details }) => details.at);
  const operations = resources
    .flatMap((each) => each.operations)
    .sort((a, b) => order.indexOf(a.at) - order.indexOf(b.at));
  return {
    api: { ...about, schemas, resources, operations, securitySchemes },
    notes,
    content: document.content,
  };
}
