import { expect, test } from "vitest";
import { redisSettings } from "./connection.ts";
import { parseRedisUrl } from "./url.ts";

test.each([
  ["redis://host?db=6", { address: "host", options: { db: 6 }, tls: undefined }],
  ["redis://host:1/2?db=6", { address: "host:1/2", hosts: [{ host: "host", port: 1 }], options: { db: 2 } }],
  ["redis://[::1]:7000?family=6", { hosts: [{ host: "::1", port: 7000 }], options: { family: 6, db: 0 } }],
  ["redis://me:p@s:s%2F,@host", { address: "host", options: { username: "me", password: "p@s:s/," } }],
  ["redis://host?password=007&noDelay=false", { options: { password: "007", noDelay: false } }],
  ["redis://host/0&password=hunter2", { address: "host/0" }],
  ["redis://a:1,b?name=1", { hosts: [{ host: "a", port: 1 }, { host: "b" }], options: { name: "1" } }],
  ["redis://host?tls=true", { tls: { isVerified: true } }],
  ["rediss://host?ssl_cert_reqs=CERT_NONE", { tls: { isVerified: false } }],
])("reads %s", (url, expected) => {
  expect(parseRedisUrl(url)).toMatchObject(expected);
});

test.each([
  ["redis://:hunter@hunter#s%w/d@host", "percent-encode"],
  ["redis://me:123/hunter@host", "percent-encode"],
  ["redis://me:123?hunter@host", "percent-encode"],
  ["redis://:hunter%zz@host", "percent-encode"],
  ["redis://:hunter", "valid URL"],
  ["redis://host:6380,password=hunter,ssl=True", "valid URL"],
  ["host:6379?password=hunter", "such as redis://"],
  ["redis://:hunter@host?ssl_ca_certs=ca.crt", "rediss://"],
  ["redis://:hunter@host?keyPrefix=a", "REDIS_PREFIX"],
])("refuses %s without quoting it", (url, advice) => {
  const message = redisSettings.safeParse({ url }).error?.message;
  expect(message).toContain(advice);
  expect(message).not.toContain("hunter");
});
