export interface McpPluginOptions {
  /** Where it is served: `/mcp` unless set. */
  path?: string;
}
