import type { Via } from "nuncio/client";
import { createContext } from "react";

/** What the switch in the header is set to. */
export const Transport = createContext<Via>("http");
