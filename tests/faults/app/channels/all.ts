import { type Channel, signedIn } from "nuncio";

export class Open implements Channel {
  name = "open:*";
}

export class Members implements Channel {
  name = "members";
  middleware = [signedIn];
}
