// `npm run check` compiles this. Nothing here runs.
import { expectTypeOf } from "vitest";
import { z } from "zod";
import type { ActionResponse, Generated } from "../../packages/core/index.ts";

const seconds = z.codec(z.int(), z.date(), {
  decode: (count) => new Date(count * 1000),
  encode: (date) => date.getTime() / 1000,
});

type Encoded<Schema> = Generated.Encoded<{ outputs: Schema }>;
declare function sent<Schema>(schema: Schema): ActionResponse<Encoded<Schema>>;
declare function taken<Schema>(
  schema: Schema,
): Encoded<Schema> extends { outputs: { _zod: { input: infer Input } } } ? Input : never;

const mixed = z.object({
  at: seconds,
  maybe: seconds.nullish(),
  usual: seconds.default(new Date()),
  length: z.string().transform((text) => text.length),
  plain: z.date(),
  anything: z.unknown(),
});
expectTypeOf(sent(mixed)).toEqualTypeOf<{
  at: number;
  maybe?: number | null | undefined;
  usual: number;
  length: number;
  plain: Date;
  anything: unknown;
}>();
expectTypeOf(taken(mixed)).toEqualTypeOf<{
  at: Date;
  maybe?: Date | null | undefined;
  usual?: Date | undefined;
  length: string;
  plain: Date;
  anything: unknown;
}>();

expectTypeOf(sent(z.array(z.union([seconds, z.string()])))).toEqualTypeOf<(number | string)[]>();
expectTypeOf(sent(z.tuple([seconds, z.string()]))).toEqualTypeOf<[number, string]>();
expectTypeOf(sent(z.record(z.string(), z.set(seconds)))).toEqualTypeOf<Record<string, Set<number>>>();
expectTypeOf(
  sent(
    z.map(
      z.string(),
      z.lazy(() => seconds),
    ),
  ),
).toEqualTypeOf<Map<string, number>>();
expectTypeOf(sent(seconds.pipe(z.date()))).toBeNumber();
expectTypeOf(sent(z.stringbool())).toBeString();
expectTypeOf(taken(seconds.transform(String))).toBeNumber();

const tree = z.object({
  at: seconds,
  get children() {
    return z.array(tree);
  },
});
expectTypeOf(sent(tree).children[0]?.children[0]?.at).toEqualTypeOf<number | undefined>();
