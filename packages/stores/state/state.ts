import type { ServiceKey } from "../../core/index.ts";
import type { Stores } from "./backends/stores.ts";
import type { Cipher } from "./secrets/cipher.ts";

/** What the middleware of this package reaches through the call. */
export interface State {
  stores: Stores;
  cipher: Cipher;
}

export const stateKey: ServiceKey<State> = { name: "state" };
