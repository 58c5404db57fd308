const MAX_BATCH_SIZE = 500;

/**
 * Collects the items of one turn of the event loop and sends them in order, a batch at a time.
 * Thousands of enqueues at once would otherwise time out while they wait for a connection.
 */
export function inBatches<Item>(send: (items: Item[]) => Promise<void>): (items: Item[]) => Promise<void> {
  let open: { items: Item[]; sent: Promise<void> } | undefined;
  let previous: Promise<void> | undefined;

  function begin(): NonNullable<typeof open> {
    const items: Item[] = [];
    const turn =
      previous ??
      new Promise<void>((resolve) =>
        setImmediate(() => {
          open = previous = undefined;
          resolve();
        }),
      );
    // A batch fails with the one before it, so that in an outage all callers get the error at once.
    previous = turn.then(() => send(items));
    return { items, sent: previous };
  }

  return async (items) => {
    for (const item of items) {
      if (!open || open.items.length === MAX_BATCH_SIZE) open = begin();
      open.items.push(item);
    }
    await open?.sent;
  };
}
