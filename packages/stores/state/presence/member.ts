import { toSortedJson } from "../../../core/index.ts";

/** Every subscriber is sent every member, so each must be small. */
const MAX_MEMBER_BYTES = 1024;

/** Equal values produce equal text, which is what makes them one member. Undefined for someone who only watches. */
export function encodeMember(value: unknown): string | undefined {
  const json = toSortedJson(value);
  if (Buffer.byteLength(json) > MAX_MEMBER_BYTES) {
    throw new Error(
      `A channel's presence() returned over ${MAX_MEMBER_BYTES} bytes of JSON. Return fewer fields.`,
    );
  }
  return json === "null" ? undefined : json;
}
