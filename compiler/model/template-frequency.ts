import { norm, scaled, vectorOf } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import type { MatlabMatrix } from "../readers/matlab-path.js";
import { multiply } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { isBreakdown, SparseSolver } from "../sparse/solver.js";
import type { MatrixTerm, Model } from "./model.js";

export type Band = readonly [number, number];

export const defaultBand: Band = [1, 10_000];

/** The decimal logarithm of the largest eigenvalue of stiffness⁻¹ · mass, by inverse iteration. Not finite if there is none. */
export function slowestDecade(
  stiffnessTerms: readonly MatrixTerm[],
  massTerms: readonly MatrixTerm[],
  { parameters }: Pick<Model, "parameters">,
): number {
  if (stiffnessTerms.length === 0 || massTerms.length === 0) return Number.NaN;
  const centre = parameters.map(({ range: [low, high] }) => (low + high) / 2);
  const [stiffness, mass] = [stiffnessTerms, massTerms].map((terms) =>
    new Pencil(terms.map(({ matrix }) => matrix)).combine(terms.map(({ times }) => evaluate(times, centre))),
  );
  const factor = new SparseSolver(stiffness).factor(stiffness);
  if (isBreakdown(factor)) return Number.NaN;
  const passes = 8;
  let x = vectorOf(stiffness.rows, () => 1);
  let logarithm = 0;
  for (let pass = 0; pass < 2 * passes; pass++) {
    x = factor.solve(multiply(mass, scaled(x, 1 / norm(x))));
    if (pass >= passes) logarithm += Math.log10(norm(x)) / passes;
  }
  return logarithm;
}

/** Four whole decades in hertz, of which the second holds the lowest natural frequency of the matrices' real parts. */
export function suggestedBand(model: Model): Band {
  const terms = model.complex?.terms ?? [];
  const ofOrder = (wanted: number): MatrixTerm[] =>
    terms.filter(({ order }) => order === wanted).map((term) => ({ ...term, times: term.times.re }));
  const order = ofOrder(2).length > 0 ? 2 : 1;
  const decade = Math.floor(-slowestDecade(ofOrder(0), ofOrder(order), model) / order - Math.log10(2 * Math.PI));
  return Math.abs(decade) < 100 ? [Number(`1e${decade - 1}`), Number(`1e${decade + 3}`)] : defaultBand;
}

/** The span of a vector `w` of angular frequencies, as the SLICOT benchmarks have, in hertz and to two digits. */
export function storedBand(matrices: readonly MatlabMatrix[]): Band | undefined {
  const stored = matrices.find(({ path, rows, columns }) => /^(w|omega)$/.test(path) && Math.min(rows, columns) === 1);
  const values = stored?.read().values.filter((value) => value > 0 && value < 1e100);
  const [low, high] = [0, -1].map((k) => Number(((values?.toSorted().at(k) ?? 0) / (2 * Math.PI)).toPrecision(2)));
  return low > 0 && low < high ? [low, high] : undefined;
}
