/** `small` takes seconds, `default` at most ten minutes on two cores, and `full` is the paper's size. */
export type Size = "small" | "default" | "full";

/** A figure of ours beside the published one, which is null for a check of our own. */
export interface Figure {
  readonly figure: string;
  readonly published: number | null;
  readonly measured: number;
  readonly passed: boolean;
}

/** What `models/PROBLEM/reproduce.ts` exports. */
export interface Reproduction {
  /** The method's name on the command line. The folder's name serves too. */
  readonly name: string;
  /** Authors and title. */
  readonly paper: string;
  /** `report` takes a line of progress. */
  reproduce(size: Size, report: (message: string) => void): Promise<Figure[]>;
}

export function withinFactor(figure: string, published: number, measured: number, factor: number): Figure {
  const ratio = measured / published;
  return { figure, published, measured, passed: ratio >= 1 / factor && ratio <= factor };
}

export function withinShare(figure: string, published: number, measured: number, share: number): Figure {
  return { figure, published, measured, passed: Math.abs(measured - published) <= share * Math.abs(published) };
}

export function atMost(figure: string, published: number | null, measured: number, limit: number): Figure {
  return { figure, published, measured, passed: measured <= limit };
}

export function atLeast(figure: string, published: number | null, measured: number, limit: number): Figure {
  return { figure, published, measured, passed: measured >= limit };
}
