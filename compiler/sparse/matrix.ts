/** Compressed sparse columns. Row indices ascend within a column, without repeats. Both triangles are stored. */
export interface SparseMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly columnStarts: Int32Array;
  readonly rowIndices: Int32Array;
  readonly values: Float64Array;
}
