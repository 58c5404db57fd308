import { z } from "zod";

export const pageInputs = z.object({
  room: z.coerce.number().int().min(0),
  minScore: z.coerce.number().int().min(0),
  page: z.coerce.number().int().min(1),
  limit: z.coerce.number().int().min(1).max(100),
});

export const userInputs = z.object({
  id: z.coerce.number().int().min(1),
  minScore: z.coerce.number().int().min(0),
});

export const commentInputs = z.object({ messageId: z.int().min(1), body: z.string().min(1).max(1000) });
