import { Builder } from "../compiler/program/builder.js";
import { encodeModel } from "../compiler/program/encode.js";
import { denseMatrix, entryCount, type MatrixKind, symmetricMatrix } from "../compiler/program/matrix.js";
import { float32, type Precision } from "../compiler/program/precision.js";
import type { Value } from "../compiler/program/value.js";
import type { Metadata } from "../runtime/metadata.js";
import type { Program } from "../runtime/program.js";
import { metadataFor, randomProgram, randomRows } from "../test/program/random-program.js";
import { noise } from "./noise.js";
import type { Row } from "./script.js";

/** A model file for a bare program, with readings u0, u1, … and outputs y0, y1, … */
export function fileOf(program: Program, metadata: Partial<Metadata> = {}): Uint8Array {
  return encodeModel({ ...metadataFor(program, "sample"), ...metadata }, program);
}

export { noise };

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

/** A random program, with rows that also reset, save and restore it. */
export function randomCase(seed: number, precision: Precision): { bytes: Uint8Array; rows: Row[] } {
  const program = randomProgram(seed, precision);
  const steps = randomRows(seed, program, 24);
  const rows: Row[] = [
    ...steps.slice(0, 10),
    { call: "save" },
    { call: "power-cut" },
    ...steps.slice(10, 14),
    { call: "restore", elapsed: 2.5 },
    { call: "save" },
    ...steps.slice(14, 20),
    { call: "reset" },
    ...steps.slice(20),
    { call: "save" },
  ];
  return { bytes: fileOf(program), rows };
}

export const specialReals = [0, -0, 1, -1, 2, 3, 1e-42, 3e38, Infinity, -Infinity, NaN];

/** Scalar operations beside special literals, which tempt a C compiler to simplify. */
export function literalsProgram(precision: Precision, formCount = 4): Program {
  const operations = ["plus", "minus", "times", "over", "min", "max"] as const;
  const literals = [0, -0, 1, -1, Infinity, NaN];
  const forms = [(x: Value) => x, (x: Value) => x.abs(), (x: Value) => x.negated(), (x: Value) => x.below(1)];
  const p = new Builder(precision, { inputs: 1, outputs: operations.length * literals.length * formCount });
  const step = (): void => {
    let next = 0;
    for (const x of forms.slice(0, formCount).map((form) => form(p.inputs))) {
      for (const operation of operations) {
        for (const literal of literals) {
          p.values.at(next).set(x[operation](literal));
          p.bounds.at(next++).set(p.constant(literal)[operation](x));
        }
      }
    }
  };
  return p.build({ step });
}

/**
 * As large as the program of a certified thermal model of order 45: about 18,000 constants, 1,000 scalar or short
 * instructions, an LDLᵀ factorisation and 20,000 multiply-adds in products.
 */
export function fullSizeProgram(): Program {
  const n = 45;
  const p = new Builder(float32, { inputs: 4, outputs: 3 });
  const constant = (kind: MatrixKind, rows: number, columns: number, seed: number) =>
    p.constantMatrix(kind, rows, columns, (i, j) => noise(i + seed, j + seed / 7) / n + (i === j ? 0.5 : 0));
  const terms = [1, 2, 3, 4].map((seed) => constant("symmetric", n, n, seed));
  const factor = symmetricMatrix(n, p.cache("factor", entryCount("symmetric", n, n)));
  const [x, memory] = [p.state("x", n, 1), p.state("memory", 3)];
  const step = (): void => {
    const weights = p.inputs.abs().plus(1);
    p.scaleInto(factor.entries, terms[0].entries, weights.at(0));
    for (const k of [1, 2, 3]) p.addScaled(factor.entries, terms[k].entries, weights.at(k));
    p.factorSymmetric(factor);
    const load = p.product(terms[0], x).plus(weights.at(0));
    x.set(p.solveSymmetric(factor, load));
    for (const term of terms.slice(1)) p.addProduct(load, term, x);
    const residual = p.product(constant("upper", 130, 135, 5), p.concat([x, load, x.times(weights.at(1))]));
    p.values.set(p.product(constant("dense", 3, n, 6), x));
    const duals = p.product(constant("dense", 105, n, 7), x);
    let size = residual.dot(residual).sqrt();
    for (let k = 0; k < 100; k++) {
      const margin = size.times(noise(k)).plus(duals.at(k)).abs();
      size = margin
        .max(weights.at(k % 4))
        .over(margin.plus(1 + k))
        .plus(size.times(0.5));
      if (k % 2 === 0)
        memory.set(
          memory.times(0.5).plus(
            duals
              .slice(k, k + 3)
              .abs()
              .times(size),
          ),
        );
    }
    p.bounds.set(memory.sqrt());
  };
  return p.build({ step });
}
