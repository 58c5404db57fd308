import type { Logger, Pipeline, Registry, Services, Sessions } from "../core/index.ts";
import type { Channels, PubSub } from "../state/index.ts";
import type { Page } from "./http/page.ts";
import type { LimitSettings, WebSettings } from "./settings.ts";

/** A plugin's own HTTP route, outside the call pipeline. */
export interface RawRoute {
  method: string;
  /** The whole path, with `:param` and a last `*rest`. No prefix is added. */
  path: string;
  handler(request: Request, params: Record<string, string>): Response | Promise<Response>;
  /** Lets pages on any site call this route. */
  crossSite?: boolean;
}

/** What the app hands to the web server. */
export interface WebHost {
  readonly registry: Registry;
  readonly pipeline: Pipeline;
  readonly channels: Channels;
  readonly pubsub: PubSub;
  readonly sessions: Sessions;
  readonly services: Services;
  readonly logger: Logger;
  readonly routes: readonly { route: RawRoute; source: string }[];
  readonly web: WebSettings;
  readonly limits: LimitSettings;
  readonly production: boolean;
  readonly publicDir: string;
  readonly page: Page | undefined;
  isReady(): Promise<boolean>;
}
