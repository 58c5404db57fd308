import { type Channel, signedIn } from "nuncio";

export class MessagesChannel implements Channel {
  name = "messages";
  description = "Each new message.";
  middleware = [signedIn];
}
