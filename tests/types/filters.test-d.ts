import { relations } from "drizzle-orm";
import { pgTable, serial, uuid } from "drizzle-orm/pg-core";
import type { ActionResponse } from "nuncio";
import { polymorphic } from "nuncio/data";
import { expectTypeOf } from "vitest";
import type { z } from "zod";
import type { FlatsList } from "../fixtures/filters/actions/flats.ts";

const send = (params: z.input<FlatsList["inputs"]>) => params;

send({});
send({ sort: ["-rent", "meta.floor"], fields: ["id"], cursor: null });
send({
  filter: {
    and: [
      ["between", "rent", 900, 1400],
      ["gt", "listedAt", "2026-03-04"],
      ["eq", "meta.floor", 3],
      ["contains", "tags", ["quiet"]],
      ["aroundLatLng", ["lat", "lng"], [48.85, 2.35], 500],
      [
        "or",
        [
          ["like", "name", "%loft%"],
          ["not", ["isNull", "name"]],
        ],
      ],
    ],
  },
});
// @ts-expect-error: the column is not listed.
send({ filter: ["eq", "doorCode", "1"] });
// @ts-expect-error: the column holds numbers.
send({ filter: { not: ["eq", "rent", "900"] } });
// @ts-expect-error: only text has patterns.
send({ filter: ["like", "rent", "9%"] });
// @ts-expect-error: it may be filtered on, but not sorted by.
send({ sort: ["lift"] });
// @ts-expect-error: nor chosen.
send({ fields: ["lift"] });

type Row = ActionResponse<FlatsList>["data"][number];
expectTypeOf<keyof Row>().toEqualTypeOf<"id" | "name" | "rent" | "listedAt">();
expectTypeOf<Row["listedAt"]>().toEqualTypeOf<Date | null | undefined>();

const posts = pgTable("posts", { id: serial().primaryKey() });
const photos = pgTable("photos", { id: uuid().primaryKey() });
const subject = polymorphic("subject", { post: posts.id, photo: photos.id });
const comments = pgTable("comments", { id: serial().primaryKey(), ...subject.columns }, subject.constraints);
relations(comments, ({ one }) => subject.relations(comments, one));

declare const comment: typeof comments.$inferSelect;
expectTypeOf(comment).toEqualTypeOf<{ id: number; postId: number | null; photoId: string | null }>();
expectTypeOf(subject.of(comment)).toEqualTypeOf<
  { type: "post"; id: number } | { type: "photo"; id: string }
>();
// @ts-expect-error: a photo's id is text.
subject.to("photo", 1);
