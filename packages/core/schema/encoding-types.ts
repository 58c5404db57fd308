// The types of `encodingSchema`. They read a schema by its `_zod` field alone, as the types of actions do.

type Side = "input" | "output";

type Parsed<Schema, Which extends Side> = Schema extends { _zod: Record<Which, infer Value> } ? Value : never;

type DefinitionOf<Schema> = Schema extends { _zod: { def: infer Def } } ? Def : never;

type Codec = { reverseTransform: unknown };

/** Whether a chain of pipes has a link of this kind. */
type HasLink<Schema, Kind> =
  DefinitionOf<Schema> extends infer Def
    ? Def extends Kind
      ? true
      : Def extends { in: infer In; out: infer Out }
        ? HasLink<In, Kind> | HasLink<Out, Kind>
        : false
    : never;

type IsReversed<Schema> =
  DefinitionOf<Schema> extends Codec
    ? true
    : true extends HasLink<Schema, { type: "transform" }>
      ? false
      : true extends HasLink<Schema, Codec>
        ? true
        : false;

/** The input or output type of a schema whose codecs encode. */
export type Encoding<Schema, Which extends Side> = Schema extends unknown
  ? Rebuilt<Schema, DefinitionOf<Schema>, Parsed<Schema, Which>, Which>
  : never;

/** `Unencoded` knows which keys are optional, and is used for a schema typed only as `ZodType`. */
type Rebuilt<Schema, Def, Unencoded, Which extends Side> = Def extends { in: infer In; out: infer Out }
  ? IsReversed<Schema> extends true
    ? Encoding<Which extends "input" ? Out : In, Which>
    : Unencoded
  : Def extends { shape: infer Shape }
    ? { [Key in keyof Unencoded]: Key extends keyof Shape ? Encoding<Shape[Key], Which> : Unencoded[Key] }
    : Def extends { element: infer Item }
      ? Encoding<Item, Which>[]
      : Def extends { items: infer Items; rest: infer Rest }
        ? {
            [Index in keyof Unencoded]: Encoding<
              Index extends keyof Items & string ? Items[Index] : Rest,
              Which
            >;
          }
        : Def extends { valueType: infer Value }
          ? Collection<Def, Unencoded, Encoding<Value, Which>, Which>
          : Def extends { options: readonly (infer Option)[] }
            ? Encoding<Option, Which>
            : Def extends { left: infer Left; right: infer Right }
              ? Encoding<Left, Which> & Encoding<Right, Which>
              : Def extends { getter(): infer Inner }
                ? Encoding<Inner, Which>
                : Def extends { type: Wrapper; innerType: infer Inner }
                  ? Exclude<Encoding<Inner, Which>, undefined> | Extract<Unencoded, null | undefined>
                  : Unencoded;

type Wrapper = "optional" | "nullable" | "nonoptional" | "default" | "prefault" | "catch" | "readonly";

type Collection<Def, Unencoded, Value, Which extends Side> = Def extends { type: "set" }
  ? Set<Value>
  : Def extends { type: "map"; keyType: infer Key }
    ? Map<Encoding<Key, Which>, Value>
    : { [Key in keyof Unencoded]: Value };
