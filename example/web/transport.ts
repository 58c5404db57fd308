import type { ClientTransport } from "nuncio/client";
import { createContext } from "react";

/** What the switch in the header is set to. */
export const Transport = createContext<ClientTransport>("http");
