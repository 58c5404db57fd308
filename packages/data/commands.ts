// What the command line and `nuncio/testing` use. It is apart from index.ts, all of which is public.

export { RowFactory } from "./seed/row-factory.ts";
export { seedFake } from "./seed/seed-fake.ts";
