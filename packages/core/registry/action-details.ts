import type { z } from "zod";
import type { RequiredScopes } from "../access/credential-scopes.ts";
import type { Action, TaskOptions } from "../actions/action.ts";
import type { Inputs } from "../input/inputs.ts";
import type { Outputs } from "../output/outputs.ts";
import type { Duration } from "../time/duration.ts";
import type { Route } from "./route.ts";

/** An action whose schemas are known to be Zod's. */
export type CheckedAction = Omit<Action, "task" | "timeout"> & {
  inputs?: z.ZodType<object>;
  outputs?: z.ZodType;
  task?: TaskOptions<Duration>;
  timeout?: Duration;
};

/** What is known about an action at load, before any call. */
export interface ActionDetails {
  readonly name: string;
  readonly definition: CheckedAction;
  /** Where it was found, for messages: a file or a plugin. */
  readonly source: string;
  /** The definition's `task`, with its durations in milliseconds. */
  readonly task?: TaskOptions<number> | undefined;
  readonly inputs: Inputs;
  readonly outputs: Outputs | undefined;
  readonly isStream: boolean;
  readonly route: Route | undefined;
  readonly allowsWebSocket: boolean;
  /** Undefined where a key's scopes do not limit what it reaches. */
  readonly requiredScopes?: RequiredScopes | undefined;
  /** Only its failures are logged and observed: a plugin's route may be polled all day. */
  readonly isQuiet?: boolean;
}
