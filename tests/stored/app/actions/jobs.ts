import { type Action, type ActionParams, type Connection, secret } from "nuncio";
import { z } from "zod";

export class Charge implements Action {
  name = "charge";
  inputs = z.object({ card: secret(z.string()), cents: z.bigint(), due: z.date() });

  run({ card, cents, due }: ActionParams<Charge>, { session }: Connection) {
    // A result hides a secret, so its hash shows that it arrived.
    return { card: Bun.SHA256.hash(card, "hex"), cents, due, by: session?.data };
  }
}

export class Tick implements Action {
  name = "tick";
  task = { frequency: 2000, queue: "clock" };

  run() {
    return "ticked";
  }
}
