import type { Plugin } from "../../app/public.ts";

/** How remote clients sign in. Its parts and hooks become the plugin's own. */
export interface Authorization extends Omit<Plugin, "name"> {
  /** Sees each request to the endpoint first. A response, such as a 401 that says where to sign in, ends it. */
  challenge(request: Request): Promise<Response | undefined>;
}
