import type { Serialized } from "./json.ts";
import type { ClientTransport } from "./types.ts";

/** @deprecated Use `ClientTransport`. */
export type Via = ClientTransport;

/** @deprecated Use `Serialized`. */
export type Wire<Value> = Serialized<Value>;
