import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { PluginHost } from "../../../app/public.ts";

export interface Bucket {
  /** The address that keys are added to. It ends with a slash. */
  url: string;
  name: string;
  /** Empty, or ends with a slash. */
  prefix: string;
  region: string;
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken: string | undefined;
}

const S3_FORM = "s3://KEY:SECRET@bucket/prefix?region=…&endpoint=…";

/** Reads FILES_URL. No error repeats any of its text, since a misplaced secret could be anywhere in it. */
export function readLocation(
  root: string,
  env: PluginHost["env"],
  production: boolean,
): { folder: string } | Bucket {
  const text = env["FILES_URL"]?.trim();
  if (!text && production) {
    throw new Error(
      `Production needs FILES_URL, since a deploy may discard .nuncio/ and other nodes cannot read it. Set it to ${S3_FORM}, or to a lasting folder that every node has.`,
    );
  }
  if (!text) return { folder: resolve(root, ".nuncio/files") };
  if (/^s3:\/\//i.test(text)) return readBucket(text, env);
  if (text.startsWith("file:///")) return { folder: resolve(fileURLToPath(text)) };
  if (/^[^/]*:/.test(text)) throw new Error(`FILES_URL must be a folder's path, or ${S3_FORM}.`);
  return { folder: resolve(root, text) };
}

function readBucket(text: string, env: PluginHost["env"]): Bucket {
  const url = URL.parse(text);
  const isWellFormed =
    url &&
    !url.port &&
    !url.hash &&
    /^[\w.-]+$/.test(url.hostname) &&
    /^(\/[\w-][\w.-]*)*\/?$/.test(url.pathname);
  if (!isWellFormed || /%(?![0-7][\da-f])/i.test(url.username + url.password)) {
    throw new Error(
      `FILES_URL must have the form ${S3_FORM}. Percent-encode the secret ("/" is %2F), and use only letters, digits and "._-/" in the prefix.`,
    );
  }
  const {
    region = env["AWS_REGION"] || "us-east-1",
    endpoint,
    ...unknown
  } = Object.fromEntries(url.searchParams);
  if (Object.keys(unknown).length > 0)
    throw new Error("FILES_URL takes only the parameters region and endpoint.");
  if (!/^[\w-]+$/.test(region)) throw new Error("The region in FILES_URL must be a name such as eu-west-1.");
  const prefix = url.pathname.replace(/\/?$/, "/").slice(1);
  const name = url.hostname;
  return { url: bucketUrl(name, region, endpoint), name, prefix, region, ...credentialsOf(url, env) };
}

function bucketUrl(name: string, region: string, endpoint: string | undefined): string {
  if (endpoint === undefined) {
    const host = `s3.${region}.amazonaws.com`;
    // Amazon's certificate does not cover a name with a dot.
    return name.includes(".") ? `https://${host}/${name}/` : `https://${name}.${host}/`;
  }
  const url = URL.parse(endpoint);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new Error(
      "The endpoint in FILES_URL must start with https:// or http://, and hold no credentials.",
    );
  }
  return `${url.origin}${url.pathname.replace(/\/$/, "")}/${name}/`;
}

function credentialsOf(
  { username, password }: URL,
  env: PluginHost["env"],
): Pick<Bucket, "accessKeyId" | "secretAccessKey" | "sessionToken"> {
  const [accessKeyId, secretAccessKey, sessionToken] =
    username || password
      ? [decodeURIComponent(username), decodeURIComponent(password)]
      : [env["AWS_ACCESS_KEY_ID"], env["AWS_SECRET_ACCESS_KEY"], env["AWS_SESSION_TOKEN"] || undefined];
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken };
  throw new Error(
    "S3 needs a key and a secret. Put them in FILES_URL, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
  );
}
