/** From the supervisor to a child. */
export type SupervisorMessage =
  /** `port` is the one that the app last had. */
  | { is: "load"; port: number | undefined }
  /** The supervisor has started the embedded Postgres, if the app needs it. */
  | { is: "serve" };

/** From a child to the supervisor. */
export type ChildMessage =
  /** The libraries are imported, and none of the app's code. */
  | { is: "warm" }
  | { is: "loaded"; needsEmbedded: boolean; embeddedBuild: string }
  /** The start has failed. `imports` are the files in which the cause may be. */
  | { is: "failed"; imports: string[] }
  | { is: "serving"; port: number; banner: string; imports: string[] };
