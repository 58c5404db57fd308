import { api, type PluginHost } from "../../app/public.ts";
import type { Mailbox } from "./address.ts";

/** What the plugin keeps for one app. */
export interface Mailer {
  host: PluginHost;
  from: Mailbox;
}

/** By `api.config`, since tests may run several apps from one plugin. */
export const mailers: WeakMap<object, Mailer> = new WeakMap();

export function mailerOf(config: object = api.config): Mailer {
  const mailer = mailers.get(config);
  if (mailer) return mailer;
  throw new Error('The mail plugin is missing. Add mail({ from: "…" }) to the plugins in nuncio.config.ts.');
}
