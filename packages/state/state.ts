import type { ServiceKey } from "../core/index.ts";
import type { Stores } from "./stores.ts";

/** What the middleware of this package reaches through the call. */
export interface State {
  stores: Stores;
  /** A keyed hash, so that a store's keys give away neither addresses nor secret inputs. */
  fingerprint(text: string): string;
}

export const stateKey: ServiceKey<State> = { name: "state" };
