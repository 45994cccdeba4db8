import { type Columns, indexOfLargest, largest, sum } from "../../../dense/vector.js";

/** Every row z of its members lies between `low` and `high` in each entry, which bounds z·y without visiting them. */
export interface Cluster {
  readonly low: readonly number[];
  readonly high: readonly number[];
}

/** At most `most` clusters that hold all rows of some columns. `sizes` are those of the entries of a typical y. */
export function clustersOf(columns: Columns, sizes: ArrayLike<number>, most: number): Cluster[] {
  const enclose = (members: number[]): Cluster & { members: number[]; widths: number[] } => {
    const [low, high] = [Math.min, Math.max].map((pick) =>
      columns.map((column) => members.reduce((end, s) => pick(end, column[s]), column[members[0]])),
    );
    return { members, low, high, widths: low.map((end, i) => (high[i] - end) * sizes[i]) };
  };
  const clusters = [enclose([...columns[0].keys()])];
  while (clusters.length < most) {
    const widest = indexOfLargest(clusters.map(({ widths }) => sum(widths)));
    const { members, low, high, widths } = clusters[widest];
    if (largest(widths) === 0) break;
    const axis = indexOfLargest(widths);
    const middle = low[axis] / 2 + high[axis] / 2;
    const halves = [true, false].map((side) => members.filter((s) => columns[axis][s] <= middle === side));
    if (halves[1].length === 0) break;
    clusters.splice(widest, 1, ...halves.map(enclose));
  }
  return clusters;
}
