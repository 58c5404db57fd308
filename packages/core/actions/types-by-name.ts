import type { ActionResponse } from "./action.ts";

// These types read one field of an action each, and none is constrained to `Action`: that check would need the
// return type of `run`, which is still being inferred while `run` calls another action.

/** The app's actions by name. `nuncio types` fills it; while it is empty, any name and params pass. */
// biome-ignore lint/suspicious/noEmptyInterface: nuncio.gen.ts adds to it.
export interface AppActions {}

/** What a caller passes: the input type of the action's `inputs`. */
export type ActionInput<A> = A extends { inputs: { _zod: { input: infer Input } } }
  ? Input
  : Record<string, never>;

/** nuncio.gen.ts marks each action that streams with this, so that no type has to inspect its `run`. */
export interface Stream {
  readonly "~stream": true;
}

export type IfStream<A, Yes, No> = A extends Stream ? Yes : No;

/** The arguments after a name. The params may be left out if none is required. */
export type CallArguments<Input, Options> =
  Record<never, never> extends Input
    ? [params?: Input, options?: Options]
    : [params: Input, options?: Options];

/** Refuses a literal that names no action. A plain `string` passes, since it is known only at run time. */
export type KnownName<Name extends string> = Name extends keyof AppActions
  ? Name
  : [keyof AppActions] extends [never]
    ? Name
    : string extends Name
      ? Name
      : keyof AppActions;

type ByName<Name> = Name extends keyof AppActions
  ? AppActions[Name]
  : { inputs: { _zod: { input: object } }; run(): unknown };

// Without `infer A`, tsc resolves every action before it knows the name, the calling one included.
export type InputByName<Name> = ByName<Name> extends infer A ? ActionInput<A> : never;

/** What a call from the app's own code returns. A stream returns all its chunks. */
export type ResultByName<Name> =
  ByName<Name> extends infer A ? IfStream<A, ActionResponse<A>[], ActionResponse<A>> : never;
