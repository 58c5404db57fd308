import type { Cluster, Report } from "../cluster.fixture.ts";
import { outcomeOf } from "../node.fixture.ts";
import { times, until } from "../until.fixture.ts";

const LIMIT = 100;

/** Calls race for one rate limit on all nodes. Then a user signs out on one node, with a socket on another. */
export async function sharedState(
  cluster: Cluster,
  size: { callers: number; callsEach: number },
): Promise<Report> {
  const outcomes: string[] = [];
  await times(size.callers, async () => {
    for (let count = 0; count < size.callsEach; count++) outcomes.push(await cluster.next().call("limited"));
  });
  const count = (wanted: string): number => outcomes.filter((outcome) => outcome === wanted).length;

  const [first, second, third] = cluster.nodes;
  const cookie = (await first.post("sign-in")).headers.get("set-cookie")?.split(";")[0] ?? "";
  const socket = await second.socket({ cookie });
  await Promise.all([socket.call("guarded"), socket.subscribe("members"), socket.subscribe("open:after")]);
  await third.call("sign-out", {}, { cookie });
  const accessEnded = until("the subscription has ended", () =>
    socket.frames.some((frame) => frame["unsubscribed"]),
  );
  const [accessEndedMs, nextCall] = await Promise.all([accessEnded, outcomeOf(socket.call("guarded"))]);
  // One sender's broadcasts keep their order, so the second shows that the first is not merely late.
  for (const channel of ["members", "open:after"]) await first.call("say", { channel, message: 1 });
  await until("the open broadcast arrives", () => socket.messages("open:after").length > 0);
  await socket.close();

  return {
    figures: { calls: outcomes.length, admitted: count("OK"), accessEndedMs },
    faults: {
      "calls admitted over or under the limit": Math.abs(count("OK") - LIMIT),
      "refusals other than RATE_LIMITED": outcomes.length - count("OK") - count("RATE_LIMITED"),
      "calls let through after signing out": Number(nextCall !== "UNAUTHENTICATED"),
      "guarded broadcasts after signing out": socket.messages("members").length,
    },
  };
}
