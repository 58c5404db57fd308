/** The app's channels by name. `nuncio types` fills it; while it is empty, any name and message pass. */
// biome-ignore lint/suspicious/noEmptyInterface: nuncio.gen.ts adds to it.
export interface AppChannels {}

/** Of the keys that end in `*`, the prefixes that this name starts with. */
type Prefixes<Key, Name> = Key extends `${infer Prefix}*`
  ? Name extends `${Prefix}${string}`
    ? Prefix
    : never
  : never;

type Longest<Prefix, All = Prefix> = Prefix extends string
  ? [Extract<Exclude<All, Prefix>, `${Prefix}${string}`>] extends [never]
    ? `${Prefix}*`
    : never
  : never;

/** As at run time, an exact name wins, then the longest prefix. A plain `string` could be any channel. */
type KeyFor<Key, Name> = string extends Name ? never : Name extends Key ? Name : Longest<Prefixes<Key, Name>>;

/** With no channels, or with the key `*`, every name passes. So does one that is not a literal. */
export type ChannelName<Channels, Name extends string> = [keyof Channels] extends [never]
  ? Name
  : "*" extends keyof Channels
    ? Name
    : Name extends unknown
      ? Record<never, never> extends Record<Name, true>
        ? Name
        : [KeyFor<keyof Channels, Name>] extends [never]
          ? keyof Channels & string
          : Name
      : never;

/** One of the types of the channel that covers this name. It is `unknown` unless that channel has a schema. */
export type ChannelField<Channels, Name, Field extends "sent" | "received" | "member"> = [
  keyof Channels,
] extends [never]
  ? unknown
  : Name extends unknown
    ? KeyFor<keyof Channels, Name> extends infer Key extends keyof Channels
      ? [Key] extends [never]
        ? unknown
        : Field extends keyof Channels[Key]
          ? Channels[Key][Field]
          : unknown
      : never
    : never;
