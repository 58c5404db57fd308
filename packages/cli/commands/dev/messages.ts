/** From the supervisor to a child. */
export type Order =
  /** `port` is the one that the app last had. */
  | { is: "load"; port: number | undefined }
  /** Whatever Postgres the app needs is being held. */
  | { is: "serve" };

/** From a child to the supervisor. */
export type Report =
  /** The libraries are imported, and none of the app's code. */
  | { is: "warm" }
  | { is: "loaded"; needsEmbedded: boolean }
  | { is: "serving"; port: number; banner: string; imports: string[] };
