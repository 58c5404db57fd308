export { type Channel, Channels, channelNameProblem, type PreparedChannel } from "./channels.ts";
export { Cipher } from "./cipher.ts";
export { postgresStores } from "./postgres/stores.ts";
export { PubSub, type PubSubListener } from "./pubsub.ts";
export { type RateLimitOptions, rateLimit } from "./rate-limit.ts";
export { StoredSessions, sessionSettings } from "./sessions.ts";
export { stateKey } from "./state.ts";
export type { Stores } from "./stores.ts";
