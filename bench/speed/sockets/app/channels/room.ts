import type { Channel } from "nuncio";

export class Room implements Channel {
  name = "room";
}
