import { gridLines, gridMesh, type Mesh, type SparseMatrix } from "romlet/compiler";

/** A square sparse matrix, entry by entry. An index below 0 stands for an unknown that is held at zero. */
export class Entries {
  private readonly columns: Map<number, number>[];

  constructor(size: number) {
    this.columns = Array.from({ length: size }, () => new Map());
  }

  add(i: number, j: number, value: number): void {
    if (i >= 0 && j >= 0 && value !== 0) this.columns[j].set(i, (this.columns[j].get(i) ?? 0) + value);
  }

  get matrix(): SparseMatrix {
    const sorted = this.columns.map((column) => [...column].sort(([a], [b]) => a - b));
    const columnStarts = new Int32Array(sorted.length + 1);
    for (const [j, column] of sorted.entries()) columnStarts[j + 1] = columnStarts[j] + column.length;
    const all = sorted.flat();
    const [rowIndices, values] = [Int32Array.from(all, ([i]) => i), Float64Array.from(all, ([, value]) => value)];
    return { rows: sorted.length, columns: sorted.length, columnStarts, rowIndices, values };
  }
}

export function combination(...terms: readonly (readonly [number, SparseMatrix])[]): SparseMatrix {
  const entries = new Entries(terms[0][1].rows);
  for (const [weight, { columns, columnStarts, rowIndices, values }] of terms) {
    for (let j = 0; j < columns; j++) {
      for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++) entries.add(rowIndices[p], j, weight * values[p]);
    }
  }
  return entries.matrix;
}

/** A rectangle of squares, each split in two. The triangles run anticlockwise. */
export function splitSquares(width: number, height: number, across: number, up: number): Mesh {
  const { nodes, cells } = gridMesh([gridLines(0, width, across), gridLines(0, height, up)]);
  const halves = cells.flatMap(([a, b, c, d]) => [
    [a, b, d],
    [a, d, c],
  ]);
  return { element: "triangle", nodes, cells: halves };
}

/** The area of a linear triangle, and the gradient of each corner's shape function. */
export function triangleOf({ nodes }: Mesh, cell: readonly number[]): { area: number; gradients: number[][] } {
  const sides = cell.map((_, k) =>
    [0, 1].map((axis) => nodes[cell[(k + 2) % 3]][axis] - nodes[cell[(k + 1) % 3]][axis]),
  );
  const twice = sides[0][0] * sides[1][1] - sides[0][1] * sides[1][0];
  return { area: twice / 2, gradients: sides.map(([x, y]) => [-y / twice, x / twice]) };
}
