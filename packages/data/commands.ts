// What the command line runs. It is apart from index.ts, all of which is public.

export { seedFake } from "./seed/seed-fake.ts";
