/** An item's place in a list. */
export interface Link<Item> {
  readonly item: Item;
  previous: Link<Item> | undefined;
  next: Link<Item> | undefined;
}

/**
 * Work that is under way, oldest first. Use it in place of a long-lived `Set` or `Map` that every call passes through.
 * In JavaScriptCore those link each outgrown table to the next, so that all the calls they have held survive
 * until a full garbage collection. That took a third of the CPU time of a database page.
 */
export class LinkedList<Item> {
  size = 0;
  #first: Link<Item> | undefined;
  #last: Link<Item> | undefined;

  get first(): Link<Item> | undefined {
    return this.#first;
  }

  add(item: Item): Link<Item> {
    const link = { item, previous: this.#last, next: undefined };
    if (this.#last) this.#last.next = link;
    else this.#first = link;
    this.#last = link;
    this.size++;
    return link;
  }

  /** Takes a link of this list. False if it has been removed already. */
  remove(link: Link<Item>): boolean {
    const { previous, next } = link;
    if (!previous && this.#first !== link) return false;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    link.previous = undefined;
    link.next = undefined;
    this.size--;
    return true;
  }

  toArray(): Item[] {
    const items: Item[] = [];
    for (let link = this.#first; link; link = link.next) items.push(link.item);
    return items;
  }
}
