import {
  complexSolverOf,
  type Discs,
  discProduct,
  discSum,
  enclosedSolve,
  exactDiscs,
  extentOf,
  moduli,
  nearInverse,
  transposedComplex,
  unitColumn,
} from "../../complex/dense.js";
import { complexEigenpairs } from "../../complex/eigen.js";
import { entryOf, modulus, plus, reciprocal, setEntry, stretched, times } from "../../complex/scalar.js";
import { addComplexScaled, type Complex } from "../../complex/vector.js";
import { balancingOf } from "../../dense/balancing.js";
import {
  addScaled,
  dot,
  dotRoundings,
  joined,
  largest,
  norm,
  padded,
  product,
  scaled,
  type Vector,
  vectorOf,
  zeros,
} from "../../dense/vector.js";
import { gamma, margin } from "../../rounding/offline.js";
import { type Cell, degree, type Span, sizesOf } from "./cells.js";
import { Fractions, type Line, leastOn } from "./fractions.js";
import { type Linearised, linearised } from "./linearised.js";
import { equilibrated, type SweptSystem } from "./system.js";
import { one } from "./weights.js";

/** The linearised system in the basis of its computed eigenvectors. Its matrix is diag(values) + Δ. */
interface Diagonalised extends Omit<Linearised, "matrix"> {
  readonly values: readonly Complex[];
  /** Bounds on the diagonal of Δ, and on the length of the rest of each row. */
  readonly shifts: Vector;
  readonly couplings: Vector;
}

function rescaled({ centres, radii }: Discs, factor: (i: number, j: number) => number): Discs {
  return {
    centres: centres.map((column, j) => column.map((value, k) => value * factor(k >> 1, j))),
    radii: radii.map((column, j) => column.map((value, i) => value * factor(i, j))),
  };
}

/** Balances the matrix with the ports as one more row and column, as it may ignore an unknown that they do not. */
function scalesOf({ matrix, loads, probes }: Linearised): Vector {
  const columns = extentOf(matrix);
  const fed = extentOf(loads).reduce((total, column) => addScaled(total, column, 1), zeros(columns.length));
  const read = Float64Array.from(extentOf(probes), norm);
  const weight = 1 / Math.sqrt(dot(fed, read) || Infinity);
  const bordered = [
    ...columns.map((column, j) => joined([column, Float64Array.of(weight * read[j])])),
    padded(scaled(fed, weight), columns.length + 1),
  ];
  return balancingOf(bordered).subarray(0, -1);
}

function diagonalised(system: Linearised): Diagonalised | undefined {
  const d = scalesOf(system);
  const order = d.length;
  const matrix = rescaled(system.matrix, (i, j) => d[j] / d[i]);
  const { values, vectors } = complexEigenpairs(matrix.centres);
  const basis = exactDiscs(vectors);
  const solve = complexSolverOf(vectors);
  const columns = vectors.map((_, j) => solve(unitColumn(order, j)));
  const inverse = nearInverse(columns, discProduct(exactDiscs(columns), basis, order));
  if (inverse === undefined) return undefined;
  const stretches = {
    centres: vectors.map((vector, j) => addComplexScaled(zeros(2 * order), vector, values[j])),
    radii: vectors.map((vector, j) => scaled(moduli(vector), gamma(3) * modulus(values[j]))),
  };
  const rest = extentOf(enclosedSolve(inverse, discSum(discProduct(matrix, basis, order), stretches, -1)));
  const [loads, probes] = [rescaled(system.loads, (i) => 1 / d[i]), rescaled(system.probes, (_, j) => d[j])];
  return {
    values,
    shifts: vectorOf(order, (i) => rest[i][i]),
    couplings: vectorOf(order, (i) => norm(vectorOf(order, (j) => (j === i ? 0 : rest[j][i])))),
    loads: enclosedSolve(inverse, loads),
    probes: discProduct(probes, basis, system.direct.radii[0]?.length ?? 0),
    direct: system.direct,
    scales: system.scales,
  };
}

/** The response from one enclosed eigendecomposition, about the frequency −i · step. Proof: docs/response.md. */
export class Spectrum {
  private readonly fractions: Fractions;
  private readonly direct: Vector;
  private readonly loadSizes: readonly Vector[];
  private readonly probeSizes: readonly Vector[];

  /** `step` is a power of two. Undefined if the matrix or its eigenvectors are not proven regular. */
  static about(system: SweptSystem, step: number): Spectrum | undefined {
    const linear = linearised(equilibrated(system, step), { re: 0, im: -step }, step);
    const modes = linear && diagonalised(linear);
    return modes && new Spectrum(modes, step, system.probes.length);
  }

  private constructor(
    private readonly modes: Diagonalised,
    readonly step: number,
    private readonly outputs: number,
  ) {
    const { loads, probes } = modes;
    const count = loads.centres.length;
    const residues = probes.centres.map((column, j) => {
      const residue = zeros(2 * outputs * count);
      for (let channel = 0; channel < outputs * count; channel++) {
        const [o, k] = [Math.floor(channel / count), channel % count];
        setEntry(residue, channel, times(entryOf(column, o), entryOf(loads.centres[k], j)));
      }
      return residue;
    });
    this.direct = joined(transposedComplex(modes.direct.centres, outputs));
    this.fractions = new Fractions(residues, outputs * count);
    [this.loadSizes, this.probeSizes] = [loads.centres.map(moduli), probes.centres.map(moduli)];
  }

  get order(): number {
    return this.modes.values.length;
  }

  get scales(): Vector {
    return this.modes.scales;
  }

  /** Each with about how far it may be off. */
  poles(): { pole: Complex; doubt: number }[] {
    return this.modes.values.map((value, j) => ({
      pole: stretched(plus(reciprocal(value), { re: 0, im: 1 }), -this.step),
      doubt: (this.step * (this.modes.shifts[j] + gamma(8) * modulus(value))) / modulus(value) ** 2,
    }));
  }

  /** About the radii of a very short cell at f. */
  coresAt(f: number): Vector {
    const t = { re: f / this.step, im: 1 };
    const sizes = Float64Array.from(this.modes.values, (value) => modulus(plus(one, times(t, value))));
    const noise = this.fractions.weighed(sizes.map((size) => gamma(3 * this.order + 200) / size));
    return addScaled(this.perturbation(sizes, modulus(t)), noise, modulus(t));
  }

  enclose(span: Span): Cell {
    const t: Line = { value: { re: span.centre / this.step, im: 1 }, slope: stretched(one, span.half / this.step) };
    const reach = modulus(t.value) + t.slope.re;
    const lines = this.modes.values.map((value) => ({
      value: plus(one, times(t.value, value)),
      slope: times(t.slope, value),
    }));
    const leasts = Float64Array.from(lines, (line) => Math.max(0, leastOn(line)));
    const { series: sums, rests } = this.fractions.expand(lines, leasts);
    const series = sums.map((sum, k) => {
      const term = addComplexScaled(zeros(sum.length), sum, stretched(t.value, -1));
      return k === 0 ? addScaled(term, this.direct, 1) : addScaled(term, sums[k - 1], -t.slope.re);
    });
    const cut = this.fractions.weighed(rests.map((rest, j) => rest + gamma(3) / leasts[j]));
    const radii = addScaled(this.perturbation(leasts, reach), addScaled(cut, sizesOf(sums), gamma(6)), reach);
    return { ...span, series, radii: addScaled(radii, moduli(sums[degree]), t.slope.re) };
  }

  /** What Δ and the radii of the ports add to each channel, where |t| ≤ reach and no line is below its least. */
  private perturbation(leasts: Vector, reach: number): Vector {
    const { values, shifts, couplings, loads, probes, direct } = this.modes;
    const { order, outputs } = this;
    const count = loads.centres.length;
    // The rounding of each line joins the diagonal of Δ.
    const own = leasts.map((least, j) => (reach * shifts[j] + gamma(5) * (1 + reach * modulus(values[j]))) / least);
    const shares = leasts.map((least, j) => (reach * couplings[j]) / least);
    const contraction = (largest(own) + norm(shares)) * margin;
    const result = zeros(outputs * count).fill(Infinity);
    if (!(contraction < 0.9)) return result;
    const [states, errors] = [zeros(order), zeros(order)];
    for (const [k, sizes] of this.loadSizes.entries()) {
      const radii = loads.radii[k];
      for (let j = 0; j < order; j++) states[j] = (sizes[j] + radii[j]) / leasts[j];
      const length = norm(states) / (1 - contraction);
      for (let j = 0; j < order; j++) states[j] = (states[j] + shares[j] * length) / (1 - own[j]);
      const square = dot(states, states) * (1 + gamma(dotRoundings(order) + 4));
      for (let j = 0; j < order; j++) {
        errors[j] = radii[j] / leasts[j] + own[j] * states[j] + shares[j] * Math.sqrt(square - states[j] * states[j]);
      }
      const total = addScaled(product(this.probeSizes, errors, outputs), product(probes.radii, states, outputs), 1);
      for (let o = 0; o < outputs; o++) {
        result[o * count + k] =
          reach * total[o] + direct.radii[k][o] + gamma(1) * modulus(entryOf(direct.centres[k], o));
      }
    }
    return result;
  }
}
