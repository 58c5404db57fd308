import type { OAuthOptions } from "./oauth/options.ts";

export interface McpPluginOptions {
  /** Where it is served: `/mcp` unless set. */
  path?: string;
  /** Makes remote clients sign in, by OAuth 2.1. */
  oauth?: OAuthOptions | undefined;
  /** How the server introduces itself: as `openapi.info` says unless set. */
  name?: string;
  version?: string;
  /** Tells a model how the tools are meant to be used. */
  instructions?: string;
  /** How much of a stream is kept for a tool's result before the call fails: 4 MiB unless set. */
  maxStreamBytes?: number;
  /** The same, in chunks: 10,000 unless set. */
  maxStreamChunks?: number;
}
