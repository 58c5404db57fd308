/** What a channel goes by on the bus, in the stores and among Bun's topics. Only clients see the name itself. */
export type Topic = string & { readonly isTopic: true };

export function topicOf(channel: string): Topic {
  return channel as Topic; // The brand keeps a name from being used where its topic belongs.
}

export function channelOf(topic: Topic): string {
  return topic;
}
