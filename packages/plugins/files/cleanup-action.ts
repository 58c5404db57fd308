import { z } from "zod";
import { type Action, api } from "../../app/public.ts";
import { withoutTenant } from "../../data/index.ts";
import { removeUnused, sweep } from "./cleanup.ts";

const name = "files:cleanup";

export const cleanupAction: Action = {
  name,
  description: "Removes the bytes of deleted files, rolled-back files and abandoned uploads.",
  task: { frequency: "5m" },
  inputs: z.object({
    key: z
      .string()
      .regex(/^(files\/[\da-f]{2}|uploads)\/[\da-f-]{36}$/)
      .optional()
      .describe("Only the bytes under this key, if no file has them"),
  }),
  run: ({ key }: { key?: string }) => (key === undefined ? sweep() : removeUnused(key)),
};

/** The sweep would find these bytes too, but later. The job is in no tenant, so that it outlives a dropped one. */
export async function removeAfterCommit(key: string): Promise<void> {
  // The app's generated types may not list this action, and a name that is any string is not checked against them.
  await withoutTenant(() => api.actions.enqueue<string>(name, { key }));
}
