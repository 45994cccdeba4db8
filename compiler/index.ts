export * from "./fem/index.js";
export { writeMatrixMarket } from "./readers/matrix-market.js";
export type { SparseMatrix } from "./sparse/matrix.js";
