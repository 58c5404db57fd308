/** The client's IP address for each request to a plugin's route. It is computed only when it is needed. */
export const routeAddresses = new WeakMap<Request, () => string | undefined>();

export function addressOf(request: Request): string | undefined {
  return routeAddresses.get(request)?.();
}
