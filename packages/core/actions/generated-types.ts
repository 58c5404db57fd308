// The types that nuncio.gen.ts is written in.

import type { Encoding } from "../schema/encoding-types.ts";
import type { AppActions } from "./types-by-name.ts";

export type { Stream } from "./types-by-name.ts";

/** An action whose types cannot be reached, such as one in a JavaScript file. */
export interface Untyped {
  inputs: { _zod: { input: Record<string, unknown> } };
  run(): unknown;
}

/** An action whose `outputs` hold a codec: `run` returns its decoded form, and callers receive the encoded one. */
export type Encoded<A> = A extends { outputs: infer Schema }
  ? Omit<A, "outputs"> & {
      outputs: { _zod: { input: Encoding<Schema, "input">; output: Encoding<Schema, "output"> } };
    }
  : A;

/** The types of a channel that declares its `message`. */
export type Messages<C, HasCodec = false> = C extends {
  message: infer Schema extends { _zod: Record<"input" | "output", unknown> };
}
  ? {
      sent: HasCodec extends true ? Encoding<Schema, "input"> : Schema["_zod"]["input"];
      received: HasCodec extends true ? Encoding<Schema, "output"> : Schema["_zod"]["output"];
      member: C extends { presence(...args: never[]): infer Member } ? NonNullable<Awaited<Member>> : unknown;
    }
  : unknown;

/** The `actions` or `channels` of a plugin, or of the function that makes it. */
export type PartsOf<Exported, Kind extends string> = (
  Exported extends (...args: never[]) => infer Made
    ? Awaited<Made>
    : Exported
) extends { [Key in Kind]: infer List extends readonly unknown[] }
  ? List
  : Untyped[];

type InstanceOf<Item> = Item extends new () => infer Instance ? Instance : Item;

type Named<Item, Name> = Item extends { name: infer Own }
  ? string extends Own
    ? never
    : Name extends Own
      ? Item
      : never
  : never;

/** An item that is typed only as `Action` says nothing of its inputs. */
type Typed<Item> = Item extends { inputs: unknown } ? Item : "inputs" extends keyof Item ? Untyped : Item;

/** An action in an exported array: found by its literal name, or else by its index. */
export type Member<List extends readonly unknown[], Name, Index extends number> = [
  Named<InstanceOf<List[number]>, Name>,
] extends [never]
  ? Typed<InstanceOf<List[Index]>>
  : Named<InstanceOf<List[number]>, Name>;

/** `const [row] = await insert(…).returning()` is typed as if it could find nothing, so a field may be `undefined`. */
type Present<Value> = [Value] extends [undefined] ? Value : Exclude<Value, undefined>;
type WithFieldsPresent<Result> = Result extends
  | Date
  | Blob
  | ReadonlySet<unknown>
  | ReadonlyMap<unknown, unknown>
  ? Result
  : { [Key in keyof Result]: Present<Result[Key]> };

/** What `run` passes to `outputs`. */
export type Returned<Name extends keyof AppActions> = AppActions[Name] extends {
  run(...args: never[]): infer Result;
}
  ? 0 extends 1 & Awaited<Result>
    ? never
    : WithFieldsPresent<
        Exclude<Result extends AsyncIterable<infer Chunk> ? Chunk : Awaited<Result>, Response>
      >
  : never;

/** What `outputs` takes. */
export type Declared<Name extends keyof AppActions> = AppActions[Name] extends {
  outputs: { _zod: { input: infer Input } };
}
  ? Input
  : unknown;

/** Compiles only if what `run` returns fits `outputs`. */
export type Fits<Run extends Outputs, Outputs> = Run;
