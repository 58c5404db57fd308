import type { ServiceKey } from "../core/index.ts";
import type { AtRest } from "./at-rest.ts";
import type { Cipher } from "./cipher.ts";
import type { Stores } from "./stores.ts";

/** What the middleware of this package reaches through the call. */
export interface State {
  stores: Stores;
  cipher: Cipher;
  atRest: AtRest;
}

export const stateKey: ServiceKey<State> = { name: "state" };
