import { RedisServer } from "../../tests/redis-server.fixture.ts";
import type { Stage } from "./stage.ts";

/** The URL of a new redis-server, which like Postgres is held to no core. */
export async function startRedis(stage: Stage): Promise<string> {
  const server = await RedisServer.open();
  stage.defer(() => server[Symbol.asyncDispose]());
  return server.url;
}
