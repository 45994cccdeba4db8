import { binary, constantExpression, type Expression } from "../expression/expression.js";
import type { BilinearForm, Sample } from "../fem/assemble.js";
import { dot } from "../fem/mapping.js";
import { type Cell, diameterOf } from "../fem/mesh.js";
import { InputError, type Place } from "../input-error.js";
import type { LinearSystem, MatrixTerm } from "../model/model.js";
import { fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import { type Assembly, gatherMatrices, gatherVectors, type Integrand } from "./assembly.js";
import type { Domain } from "./domain.js";
import type { Functional, Lifted, OutputTerms } from "./lifting.js";
import { isOne, one, productOf } from "./separate.js";
import { axisNames, type Value } from "./values.js";

/** Hooke's law on some cells: σ = λ tr(ε) I + 2μ ε. */
export interface Solid {
  readonly lambda: Value;
  readonly mu: Value;
  /** The most that λ + 2μ can be. */
  readonly stiffest: number;
  readonly cells: readonly Cell[];
}

/** Under plane stress, λ is that of the plane alone. */
export function lameOf(young: Value, { expression: nu }: Value, planeStress: boolean): Pick<Solid, "lambda" | "mu"> {
  const twice = (e: Expression): Expression => binary("*", constantExpression(2), e);
  const onePlus = binary("+", one, nu);
  const rest = binary("-", one, planeStress ? nu : twice(nu));
  const scaled = (e: Expression): Value => ({ ...young, expression: productOf(young.expression, e) });
  return { lambda: scaled(binary("/", nu, binary("*", onePlus, rest))), mu: scaled(binary("/", one, twice(onePlus))) };
}

/** Entry ab of the strain of each local unknown. About an axis, zz is the hoop strain. */
function strainOf({ dimension, axisymmetric }: Domain, sample: Sample, a: number, b: number): number[] {
  const { gradients, values, position } = sample;
  const strains: number[] = [];
  for (let node = 0; node < values.length; node++) {
    for (let c = 0; c < dimension; c++) {
      const hoop = axisymmetric && c === 0 && a === 2 && b === 2 ? values[node] / position[0] : 0;
      strains.push(hoop + ((c === a ? gradients[node][b] : 0) + (c === b ? gradients[node][a] : 0)) / 2);
    }
  }
  return strains;
}

function traceOf(domain: Domain, sample: Sample): number[] {
  const [xx, yy, zz] = [0, 1, 2].map((a) => strainOf(domain, sample, a, a));
  return xx.map((strain, i) => strain + yy[i] + zz[i]);
}

/** ∫ λ div u div v and ∫ 2μ ε(u):ε(v). Both forms are semidefinite. */
export function stiffnessOf(assembly: Assembly, { lambda, mu, cells }: Solid): MatrixTerm[] {
  const { domain } = assembly;
  const degree: Integrand<unknown>["degree"] = domain.axisymmetric ? [2, 0] : [0, 2];
  const volumetric: BilinearForm = (sample) => {
    const trace = traceOf(domain, sample);
    return (i, j) => trace[i] * trace[j];
  };
  const shear: BilinearForm = (sample) => {
    const { gradients: g } = sample;
    const hoop = strainOf(domain, sample, 2, 2);
    const n = domain.dimension;
    return (i, j) => {
      const [c, d] = [i % n, j % n];
      const [p, q] = [g[(i - c) / n], g[(j - d) / n]];
      return (c === d ? dot(p, q) : 0) + p[d] * q[c] + (domain.axisymmetric ? 2 * (hoop[i] * hoop[j]) : 0);
    };
  };
  return gatherMatrices([
    ...assembly.matrices(lambda, cells, { degree, form: volumetric }),
    ...assembly.matrices(mu, cells, { degree, form: shear }),
  ]);
}

/** Σ weight · σ_ab, for a component such as "xy", or for "hydrostatic". */
function entriesOf(component: string, planeStress: boolean): { a: number; b: number; weight: number }[] {
  const entries = component === "hydrostatic" ? ["xx", "yy", "zz"] : [component];
  return entries
    .filter((entry) => !(planeStress && entry === "zz"))
    .map(([a, b]) => ({ a: axisNames.indexOf(a), b: axisNames.indexOf(b), weight: 1 / entries.length }));
}

export interface MeanStress {
  readonly functional: Functional;
  /** The square of the functional is at most this times the strain energy a(u, u). */
  readonly gain: number;
  readonly place: Place;
}

export function meanStressOf(
  assembly: Assembly,
  solids: readonly Solid[],
  component: string,
  planeStress: boolean,
  place: Place,
): MeanStress {
  const { domain } = assembly;
  const volume = assembly.measureOf(
    solids.flatMap(({ cells }) => cells),
    place,
  );
  const terms = solids.flatMap(({ lambda, mu, cells }) =>
    entriesOf(component, planeStress).flatMap(({ a, b, weight }) => {
      const integral = (value: Value, factor: number, strain: (sample: Sample) => number[]): Functional =>
        assembly.vectors(
          { expression: productOf(constantExpression((factor * weight) / volume), value.expression), place },
          cells,
          {
            degree: [0, 1],
            form: (sample) => {
              const strains = strain(sample);
              return (i) => strains[i];
            },
          },
        );
      return [
        ...integral(lambda, Number(a === b), (sample) => traceOf(domain, sample)),
        ...integral(mu, 2, (sample) => strainOf(domain, sample, a, b)),
      ];
    }),
  );
  const gain = Math.max(...solids.map(({ stiffest }) => stiffest)) / volume;
  const stress = { functional: gatherVectors(terms), gain, place };
  if (isFixed(stress) || Number.isFinite(gain)) return stress;
  throw new InputError(
    "the material under this stress must be bounded over the whole box around the mesh. Limit it with min and max.",
    place,
  );
}

export const isFixed = ({ functional }: MeanStress): boolean => functional.every(({ times }) => isOne(times));

function padded(vector: Float64Array, size: number): Float64Array {
  const longer = new Float64Array(size);
  longer.set(vector);
  return longer;
}

function paddedMatrix(matrix: SparseMatrix, size: number): SparseMatrix {
  const columnStarts = new Int32Array(size + 1).fill(matrix.values.length);
  columnStarts.set(matrix.columnStarts);
  return { ...matrix, rows: size, columns: size, columnStarts };
}

/**
 * An output vector cannot depend on parameters, so a stress σ = c(μ)·u that does becomes an unknown s = σ / unit of its own,
 * with the equation δ (s − c·u / unit) = 0. With δ = unit² / (count · gain), the system keeps half of its coercivity.
 */
export function withStressUnknowns(
  system: LinearSystem,
  outputs: readonly (OutputTerms | MeanStress)[],
  lifted: Lifted,
): { system: LinearSystem; outputs: OutputTerms[] } {
  const stresses = outputs.filter((output) => "functional" in output);
  const size = system.size + stresses.length;
  const stiffness = system.stiffness.map((term) => ({ ...term, matrix: paddedMatrix(term.matrix, size) }));
  const { nodes, dimension } = lifted.assembly.domain;
  const length = diameterOf(nodes);
  const resolved = outputs.map((output): OutputTerms => {
    if (!("functional" in output)) return { ...output, vector: padded(output.vector, size) };
    const { functional, gain, place } = output;
    const row = system.size + stresses.indexOf(output);
    // About the modulus over the size of the body, which makes s a length like the other unknowns.
    const unit = gain * length ** (dimension - 1);
    const delta = unit ** 2 / (stresses.length * gain);
    stiffness.push({ matrix: fromTriplets(size, size, [row], [row], [delta]), times: one, place });
    for (const { vector, times } of functional) {
      const entries = withoutNoise(lifted.atFree(vector));
      const columns = [...entries.keys()].filter((column) => entries[column] !== 0);
      const weights = columns.map((column) => (-delta * entries[column]) / unit);
      stiffness.push({
        matrix: fromTriplets(
          size,
          size,
          columns.map(() => row),
          columns,
          weights,
        ),
        times,
        place,
      });
    }
    const vector = new Float64Array(size).fill(unit, row, row + 1);
    return { vector, direct: lifted.directOf(functional, place), unit: "Pa" };
  });
  const load = system.load.map((term) => ({ ...term, vector: padded(term.vector, size) }));
  return { system: { size, mass: [], stiffness: gatherMatrices(stiffness), load }, outputs: resolved };
}

/** Inside a uniform region the entries cancel but for rounding, and would fill a row of the matrix. */
function withoutNoise(vector: Float64Array): Float64Array {
  const noise = 1e-13 * vector.reduce((largest, entry) => Math.max(largest, Math.abs(entry)), 0);
  return vector.map((entry) => (Math.abs(entry) > noise ? entry : 0));
}
