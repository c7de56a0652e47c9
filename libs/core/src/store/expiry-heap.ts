export interface Expiring {
  readonly expiresAtMs: number;
  /** Its place in the heap, kept by the heap. */
  position: number;
}

/** A binary heap with the item that expires first on top. Any item can leave it in logarithmic time. */
export class ExpiryHeap<Item extends Expiring> {
  private readonly items: Item[] = [];

  get first(): Item | undefined {
    return this.items[0];
  }

  add(item: Item): void {
    this.settle(item, this.items.push(item) - 1);
  }

  delete(item: Item): void {
    const last = this.items.pop();
    if (last && last !== item) this.settle(last, item.position);
  }

  /** Moves the gap at `position` up or down to where the item belongs, and puts it there. */
  private settle(item: Item, position: number): void {
    for (let other = this.outOfOrder(item, position); other; other = this.outOfOrder(item, position)) {
      const vacated = other.position;
      this.place(other, position);
      position = vacated;
    }
    this.place(item, position);
  }

  private outOfOrder(item: Item, position: number): Item | undefined {
    const parent = position > 0 ? this.items[(position - 1) >> 1] : undefined;
    if (parent && parent.expiresAtMs > item.expiresAtMs) return parent;
    const left = this.items[2 * position + 1];
    const right = this.items[2 * position + 2];
    const child = left && right && right.expiresAtMs < left.expiresAtMs ? right : left;
    return child && child.expiresAtMs < item.expiresAtMs ? child : undefined;
  }

  private place(item: Item, position: number): void {
    this.items[position] = item;
    item.position = position;
  }
}
