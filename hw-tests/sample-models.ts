import { Builder } from "../compiler/program/builder.js";
import { encodeModel } from "../compiler/program/encode.js";
import { denseMatrix, entryCount, type MatrixKind, symmetricMatrix } from "../compiler/program/matrix.js";
import { float32, type Precision } from "../compiler/program/precision.js";
import type { Metadata } from "../runtime/metadata.js";
import type { Program } from "../runtime/program.js";

/** A model file for a bare program, with readings u0, u1, … and outputs y0, y1, … */
export function fileOf(program: Program, metadata: Partial<Metadata> = {}): Uint8Array {
  const { inputs, values } = program.lengths;
  const defaults: Metadata = {
    name: "sample",
    target: program.precision === "float32" ? "cortex-m4f" : "linux",
    precision: program.precision,
    method: "test",
    parameters: [],
    inputs: Array.from({ length: inputs }, (_, i) => ({ name: `u${i}`, range: [0, 1], accuracy: 0 })),
    outputs: Array.from({ length: values }, (_, i) => ({ name: `y${i}`, guarantee: "none" })),
    truthSize: 1,
    basisSize: 1,
    notes: [],
  };
  return encodeModel({ ...defaults, ...metadata }, program);
}

/** Numbers in ±1 that use all their bits, so that any change of rounding shows. */
export const noise = (i: number, j = 0): number => Math.sin(12.9898 * i + 78.233 * j + 1);

export const noiseRows = (count: number, width: number): number[][] =>
  Array.from({ length: count }, (_, i) => Array.from({ length: width }, (_, j) => noise(i, j)));

/** A first-order lag whose bound starts at 1 and halves with every step, and grows by the time of a restore. */
export function lagProgram(precision: Precision = float32): Program {
  const p = new Builder(precision, { inputs: 1, outputs: 1 });
  const x = p.state("x");
  const bound = p.state("bound", 1, 1);
  return p.build({
    step: () => {
      x.set(x.times(0.9).plus(p.inputs.times(0.1)));
      bound.set(bound.times(0.5));
      p.values.set(x);
      p.bounds.set(bound.squared().sqrt());
    },
    resume: (elapsed) => bound.set(bound.plus(elapsed)),
  });
}

export const matrixKernels = ["dense", "symmetric", "upper", "ldl", "lu"] as const;

/** Runs each kernel at each order on the first readings, and gives all their results one after another. */
export function kernelProgram(
  precision: Precision,
  kernels: readonly (typeof matrixKernels)[number][],
  orders: readonly number[],
  extraColumns = 0,
): Program {
  const outputs = kernels.length * orders.reduce((sum, n) => sum + n);
  const p = new Builder(precision, { inputs: Math.max(...orders) + extraColumns, outputs });
  const constant = (kind: MatrixKind, n: number, columns = n) =>
    p.constantMatrix(kind, n, columns, (i, j) => noise(i + n, j) + (i === j && kind === "symmetric" ? n : 0));
  const solve = (kind: "dense" | "symmetric", n: number) => {
    const entries = p.variable(entryCount(kind, n, n));
    entries.set(constant(kind, n).entries);
    if (kind === "symmetric") {
      p.factorSymmetric(symmetricMatrix(n, entries));
      return p.solveSymmetric(symmetricMatrix(n, entries), p.inputs.slice(0, n));
    }
    const pivots = p.variable(n);
    p.factorGeneral(denseMatrix(n, n, entries), pivots);
    return p.solveGeneral(denseMatrix(n, n, entries), pivots, p.inputs.slice(0, n));
  };
  const step = (): void => {
    let end = 0;
    for (const kernel of kernels) {
      for (const n of orders) {
        const result = p.values.slice(end, end + n);
        end += n;
        if (kernel === "ldl" || kernel === "lu") {
          result.set(solve(kernel === "lu" ? "dense" : "symmetric", n));
        } else {
          const columns = kernel === "symmetric" ? n : n + extraColumns;
          p.productInto(result, constant(kernel, n, columns), p.inputs.slice(0, columns));
        }
      }
    }
  };
  return p.build({ step });
}
