/** The keyword that carries a `NameHint` until the OpenAPI document's schemas are named. No reader ever sees it. */
export const NAME_HINT = "$nameHint";

/** What the source says of a schema's name. A hint with no name means only that several actions use the schema. */
export interface NameHint {
  name?: string;
  /** Whether the name is from `.meta({ id })`. */
  isId?: boolean;
}
