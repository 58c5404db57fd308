/** One `send` runs at a time, which keeps the order. Items that arrive meanwhile go in the next batch. */
export function batched<Item>(send: (items: Item[]) => Promise<unknown>): (items: Item[]) => Promise<void> {
  let waiting: { batch: Item[]; sent: Promise<void> } | undefined;
  let sending: Promise<void> = Promise.resolve();
  return (items) => {
    if (!waiting) {
      const batch: Item[] = [];
      const sent = sending.then(async () => {
        waiting = undefined;
        await send(batch);
      });
      waiting = { batch, sent };
      sending = sent.catch(() => {});
    }
    for (const item of items) waiting.batch.push(item);
    return waiting.sent;
  };
}
