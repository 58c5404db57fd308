import { type Action, type ActionParams, api } from "nuncio";
import { z } from "zod";
import { greet, person } from "../../greeting.ts";

export class Greet implements Action {
  name = "greet";
  websocket = true;
  inputs = person;

  run(params: ActionParams<Greet>) {
    return greet(params);
  }
}

export class Say implements Action {
  name = "say";
  websocket = true;
  inputs = z.object({ turn: z.int(), text: z.string() });

  async run(params: ActionParams<Say>) {
    await api.pubsub.broadcast("room", params);
  }
}
