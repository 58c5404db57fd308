/**
 * Opens a port that the other processes of a group will then share, and throws `EADDRINUSE` if it is taken.
 * A socket with SO_REUSEPORT would silently join any other that has it, so one without it tries the port first.
 */
export function openSharedPort<Server>(
  address: { port: number; hostname?: string },
  listen: (port: number) => Server,
): Server {
  // Keeps out a group that starts between the two steps. Linux frees such a name when its process ends.
  using _lock =
    address.port === 0
      ? undefined
      : Bun.listen({ unix: `\0nuncio-port-${address.port}`, socket: { data() {} } });
  const trial = Bun.serve({ ...address, reusePort: false, fetch: () => new Response(null, { status: 503 }) });
  const { port = address.port } = trial;
  void trial.stop(true);
  return listen(port);
}
