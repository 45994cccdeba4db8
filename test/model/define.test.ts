import { expect, it } from "vitest";
import { defineModel } from "../../compiler/model/define.js";
import { writeMatrixMarket } from "../../compiler/readers/matrix-market.js";
import { fromTriplets } from "../../compiler/sparse/matrix.js";
import { toRows } from "../readers/rows.js";
import { scratchFolder } from "../scratch-folder.js";

const rows = [Float64Array.of(1, 2), [0, 3]];
const sparse = fromTriplets(2, 2, [0, 0, 1], [0, 1, 1], [1, 2, 3]);
const define = (matrix, output, options) =>
  defineModel({ name: "m", system: { stiffness: [{ matrix }], dirichlet: "keep" }, outputs: { y: output } }, options);

it("takes a matrix as rows, as a sparse matrix or as a file", () => {
  const directory = scratchFolder({ "A.mtx": writeMatrixMarket(sparse) });
  for (const matrix of [rows, sparse, "A.mtx"]) {
    const { system } = define(matrix, { vector: [1, 0] }, { directory });
    expect(toRows(system.stiffness[0].matrix).flat()).toEqual([1, 2, 0, 3]);
  }
});

it.each([
  [{ vector: Float64Array.of(4, 5) }, [4, 5]],
  [{ vector: [[4], [5]] }, [4, 5]],
  [{ vector: [[4], [5]], row: 1 }, [4, 5]],
  [{ vector: [[4, 5]], column: 1 }, [4, 5]],
  [{ vector: sparse, row: 1 }, [1, 2]],
  [{ vector: sparse, column: 2 }, [2, 3]],
])("takes a vector in form %#", (output, entries) => {
  expect([...define(sparse, output).outputs[0].vector]).toEqual(entries);
});

it.each([
  [{ ...sparse, rowIndices: Int32Array.of(0, 1, 0) }, /^system.stiffness\[0\].matrix: this is not a matrix/],
  [{}, /this is not a matrix/],
  [[], /must be square/],
  [[["1"]], /is not a number/],
  [7, /^system.stiffness\[0\].matrix: .*must be the name of a Matrix Market file/],
])("names the path of fault %#", (matrix, message) => {
  expect(() => define(matrix, { vector: [1, 0] })).toThrow(message);
});
