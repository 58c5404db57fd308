// Names that end in `Name`, and `files`, are made by intake: unique, and safe as code and
// as paths. All other text is the document's, and reaches code only through scaffold's literals.
import type { DocumentLocation, Json, NamedSchema, Property, Schema } from "./schema.ts";

export interface Api {
  title: string;
  version: string;
  description?: string | undefined;
  tags: { name: string; description?: string | undefined }[];
  /** Each after those that it refers to, cycles aside. */
  schemas: NamedSchema[];
  /** Parents first. Each has at least one operation. */
  resources: Resource[];
  /** In the document's order. Each is in one resource. */
  operations: Operation[];
  securitySchemes: SecurityScheme[];
}

/** The operations on one collection of paths, such as `/pets`, `/pets/{id}` and `/pets/{id}/feed`. */
export interface Resource {
  /** In camelCase: `pet` and `pets`. Unique, but perhaps a keyword: declare them through `identifier`. */
  singular: string;
  plural: string;
  /** How many parameters the collection's path has. */
  depth: number;
  /** From the app's folder. */
  files: { table: string; models: string; service: string; actions: string; test: string };
  /** Undefined when nothing is stored, in which case every operation is `other`. */
  entity?: Entity | undefined;
  /** What an item's path finds a row by. Only a stored resource has this and the next. */
  key?: Key | undefined;
  /** The nearest stored resource that it is nested under. */
  parent?: Resource | undefined;
  operations: Operation[];
}

/** `id` for `/pets/{petId}`, `username` for `/users/{username}`: text or a number. An `id` may be no property. */
export type Key = Pick<Property, "name" | "schema">;

/** What one row holds, however many paths reach it. */
export interface Entity {
  /** The document's name for it, if it has one. */
  named?: NamedSchema | undefined;
  /** Those of what is returned, then those that are only sent. `isAlwaysShown` if any response requires it. */
  properties: (Property & { isAlwaysShown?: boolean })[];
  resources: Resource[];
  /** The first of those, which names the table and its file. */
  home: Resource;
  /** A free identifier for the Drizzle table, and its name in Postgres. */
  exportName: string;
  tableName: string;
}

export type OperationKind = "list" | "view" | "create" | "update" | "replace" | "delete" | "other";

export interface Operation {
  at: DocumentLocation;
  operationId?: string | undefined;
  summary?: string | undefined;
  description?: string | undefined;
  tags: string[];
  deprecated: boolean;
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** As in the document, `/pets/{pet-id}`, and for `web.route`, `/pets/:petId`. No two share method and route. */
  path: string;
  route: string;
  /** `pet:list`, `PetList`, `listPets`, `petListInputs` and `petListOutputs`. */
  actionName: string;
  className: string;
  functionName: string;
  inputsName: string;
  outputsName: string;
  resource: Resource;
  kind: OperationKind;
  /** The action's inputs: parameters, then the body. No two share a key. */
  inputs: Input[];
  /** The inputs, with the fields of the body's wrapper in its place. */
  fields: Input[];
  /** The field that finds the row: in the path, or else in the body, as with `PUT /pets`. */
  keyInput?: Input | undefined;
  /** The parameters of the collection's path, in order. */
  parentInputs: Input[];
  body?: Body | undefined;
  /** The lowest 2xx. Where the document gives none, 200, or 201 for `create` and 204 for `delete`. */
  success: Success;
  /** The other responses. `status` is as written: `404`, `4XX` or `default`. */
  responses: { status: string; description?: string | undefined; schema?: Schema | undefined }[];
  /** Any one alternative lets a caller in, and needs all of its schemes. Empty when anyone may call. */
  security: { scheme: SecurityScheme; scopes: string[] }[][];
}

/** Its schema carries the parameter's description, examples and deprecation. */
export interface Input extends Property {
  /** In the action's `inputs`. In the query and the body it equals `name`; elsewhere it is an identifier. */
  key: string;
  /** `body` is one property of an object body, `readOnly` only if it finds the row. `wholeBody` is any other body. */
  in: "path" | "query" | "header" | "body" | "wholeBody";
  /** What separates the items of a list that is not exploded: "," in a path or a header, else by `style`. */
  separator?: string | undefined;
  /** The key of the input that holds this field. Its own key is then `note.title`. */
  wrapper?: string;
}

export interface Body {
  /** JSON if the document offers it, and else a form. */
  mediaType: string;
  encoding: "json" | "form" | "multipart" | "other";
  required: boolean;
  description?: string | undefined;
  schema: Schema;
  examples: Json[];
  /** The document gave no body, so this one was taken from the entity. */
  inferred: boolean;
  /** The property that holds the row, as in `{ note: … }`. */
  wrapper?: string | undefined;
}

export interface Success {
  status: number;
  description?: string | undefined;
  /** Of the JSON body. Undefined when there is none, or it is of another media type. */
  schema?: Schema | undefined;
  examples: Json[];
  /** The properties that lead to the row or rows: `["data"]`, or none. Undefined when it only confirms a write. */
  envelope?: string[] | undefined;
}

export type SecurityScheme = {
  name: string;
  at: DocumentLocation;
  description?: string | undefined;
} /** `word` starts the `Authorization` header, if not `Bearer`. */ & (
  | { type: "bearer"; isJwt: boolean; word?: string | undefined }
  | { type: "apiKey"; in: "header" | "query" | "cookie"; parameter: string }
  | { type: "oauth2" | "openIdConnect" }
  /** HTTP Basic, mutual TLS and the like. */
  | { type: "other" }
);
