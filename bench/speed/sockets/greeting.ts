import { z } from "zod";

export const person = z.object({ name: z.string().min(1).max(100), age: z.int().min(0) });

export function greet({ name, age }: z.output<typeof person>) {
  return { greeting: `Hello, ${name}`, age };
}
