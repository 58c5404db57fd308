import type { ClientTransport } from "./types.ts";
import type { Serialized } from "./json.ts";

/** @deprecated Use `ClientTransport`. */
export type Via = ClientTransport;

/** @deprecated Use `Serialized`. */
export type Wire<Value> = Serialized<Value>;
