import { ErrorType, TypedError } from "../../packages/core/index.ts";
import * as frames from "../../packages/transports/web/socket/server-frames.ts";

const error = new TypedError({ type: ErrorType.FORBIDDEN, message: "TEXT" });
const json = '"JSON"';

/** Its type makes a new kind of frame fail the type check until it is here. */
const SAMPLES: Record<keyof typeof frames, string> = {
  responseFrame: frames.responseFrame(1, json),
  chunkFrame: frames.chunkFrame(1, json),
  resultFrame: frames.resultFrame(1, json),
  doneFrame: frames.doneFrame(1),
  errorFrame: frames.errorFrame(1, error, "ID"),
  credentialsFrame: frames.credentialsFrame(1, ["NAME"]),
  subscribedFrame: frames.subscribedFrame(1, "NAME", { members: `[${json}]`, id: "ID", gap: true }),
  unsubscribedFrame: frames.unsubscribedFrame(1, "NAME"),
  broadcastFrame: frames.broadcastFrame("NAME", json, "ID"),
  presenceFrame: frames.presenceFrame("NAME", [json], [json]),
  gapFrame: frames.gapFrame("NAME", "ID"),
  revokedFrame: frames.revokedFrame("NAME", error, "ID"),
};

/** One of each kind, as the server writes it. */
export function listServerFrames(): string[] {
  return Object.values(SAMPLES);
}
