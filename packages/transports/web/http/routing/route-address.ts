/** For each request that a plugin's route was given. The address is worked out only if it is asked for. */
export const routeAddresses = new WeakMap<Request, () => string | undefined>();

export function addressOf(request: Request): string | undefined {
  return routeAddresses.get(request)?.();
}
