import type { Figure, Size } from "../figures.js";

export type Part = (size: Size, report: (message: string) => void) => Figure[] | Promise<Figure[]>;

export function between(figure: string, published: number | null, measured: number, low: number, high: number): Figure {
  return { figure, published, measured, passed: measured >= low && measured <= high };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export const count = <Item>(items: readonly Item[], holds: (item: Item) => boolean): number =>
  items.filter(holds).length;
