// @ts-nocheck: an app that lacks a peer must still compile, and so no other file names one.
// Each import stands alone in a `try`, which is what lets a build go ahead without its package.

export type MatchSignature = (bytes: Uint8Array) => Promise<{ mime: string } | undefined>;

/** Signs with AWS Signature Version 4. */
export type SignRequest = (request: {
  method: string;
  url: string;
  headers: Record<string, string>;
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken: string | undefined;
  region: string;
  signQuery: boolean;
}) => Promise<{ url: URL; headers: Headers }>;

export async function loadFileType(): Promise<MatchSignature> {
  try {
    return (await import("file-type")).fileTypeFromBuffer;
  } catch (cause) {
    throw notInstalled("file-type", cause);
  }
}

export async function loadSigner(): Promise<SignRequest> {
  try {
    const { AwsV4Signer } = await import("aws4fetch");
    const cache = new Map();
    // Without `allHeaders`, it leaves an upload's length and type out of the signature.
    return (request) =>
      new AwsV4Signer({ ...request, service: "s3", allHeaders: request.signQuery, cache }).sign();
  } catch (cause) {
    throw notInstalled("aws4fetch", cause);
  }
}

function notInstalled(name: string, cause: unknown): unknown {
  const isMissing = /^Cannot (find|require) (package|module)/.test(cause?.message);
  return isMissing
    ? new Error(`nuncio/files needs a package that is not installed. Run: bun add ${name}`)
    : cause;
}
