import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";

/** Stands in front of a server on loopback. It counts connections, and can cut, slow or silence them. */
export async function proxyTo(databaseUrl) {
  const url = new URL(databaseUrl);
  const [port, host] = [Number(url.port || 5432), url.hostname];
  const links = new Set();
  const proxy = {
    url: "",
    mode: "open",
    connects: 0,
    /** The most that were open at once. */
    peak: 0,
    /** If set, answers pass at this many bytes in each 100 ms. */
    rate: 0,
    get open() {
      return links.size;
    },
    cut() {
      proxy.mode = "cut";
      for (const { near, far } of links) for (const socket of [near, far]) socket.destroy();
    },
    /** Stops reading from the server, as a slow client does. */
    pause() {
      for (const { far } of links) far.pause();
    },
    resume() {
      for (const { far } of links) far.resume();
    },
    /** As a firewall that has forgotten them: not even a close gets through. New connections work. */
    silenceOpenConnections() {
      for (const link of links) link.isSilent = true;
    },
  };
  const server = createServer({ allowHalfOpen: true }, (near) => {
    proxy.connects++;
    if (proxy.mode === "cut") return near.destroy();
    const far = connect(port, host);
    const link = { near, far, isSilent: false };
    proxy.peak = Math.max(proxy.peak, links.add(link).size);
    const passes = () => proxy.mode === "open" && !link.isSilent;
    let slowed = Promise.resolve();
    const trickle = async (bytes) => {
      for (let at = 0; at < bytes.length; at += proxy.rate) {
        near.write(bytes.subarray(at, at + proxy.rate));
        if (at + proxy.rate < bytes.length) await Bun.sleep(100);
      }
    };
    near.on("data", (bytes) => passes() && far.write(bytes));
    far.on("data", (bytes) => {
      if (proxy.rate) slowed = slowed.then(() => trickle(bytes));
      else if (passes()) near.write(bytes);
    });
    const end = () => {
      if (link.isSilent) return;
      links.delete(link);
      far.destroy();
      near.end();
    };
    for (const socket of [near, far]) socket.on("error", end).on("end", end).on("close", end);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    proxy.cut();
    server.close();
  });
  proxy.url = Object.assign(url, { host: `127.0.0.1:${server.address().port}` }).href;
  return proxy;
}
