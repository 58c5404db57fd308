import { dlopen } from "bun:ffi";

const libc = dlopen("libc.so.6", {
  clock_getcpuclockid: { args: ["i32", "ptr"], returns: "i32" },
  clock_gettime: { args: ["i32", "ptr"], returns: "i32" },
}).symbols;

/** User and kernel time of all of a process's threads. /proc counts in steps of 10 ms, too coarse for a round. */
export function cpuMicrosOf(pid: number): number {
  const [clock, time] = [new Int32Array(1), new BigInt64Array(2)];
  if (libc.clock_getcpuclockid(pid, clock) !== 0 || libc.clock_gettime(clock[0] ?? 0, time) !== 0) {
    throw new Error(`The process ${pid} has ended.`);
  }
  return Number(time[0]) * 1e6 + Number(time[1]) / 1000;
}
