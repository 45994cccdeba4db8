/** What one of each item costs. An item that is not listed costs nothing. */
export type Prices = Readonly<Record<string, number>>;

/** How many there are of each item that has a price. */
export class Tally {
  readonly counts = new Map<string, number>();

  add(item: string, count = 1): this {
    if (count > 0) this.counts.set(item, (this.counts.get(item) ?? 0) + count);
    return this;
  }

  include(other: Tally, times = 1): this {
    for (const [item, count] of other.counts) this.add(item, count * times);
    return this;
  }

  price(prices: Prices): number {
    let sum = 0;
    for (const [item, count] of this.counts) sum += count * (prices[item] ?? 0);
    return sum;
  }
}

export function dearest(tallies: readonly Tally[], prices: Prices): Tally {
  return tallies.reduce((most, tally) => (tally.price(prices) > most.price(prices) ? tally : most));
}
