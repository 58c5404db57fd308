import type { Tenant } from "../../../core/index.ts";

/** The name of a channel on the bus, in the stores and among Bun's topics. Only clients see the name itself. */
export type Topic = string & { readonly isTopic: true };

/** No channel's name has a "*", so no name can be mistaken for a tenant's topic. */
export function topicOf(channel: string, tenant?: Tenant): Topic {
  // The brand keeps a name from being used where its topic belongs.
  return (tenant ? `${tenant.key}*${channel}` : channel) as Topic;
}

export function channelOf(topic: Topic): string {
  return topic.slice(topic.indexOf("*") + 1);
}
