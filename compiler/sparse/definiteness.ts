import { PANEL_DEPTH } from "./kernels.js";
import { absolute, multiply, multiplyTransposed, type SparseMatrix } from "./matrix.js";
import { isBreakdown, type Multifrontal } from "./multifrontal.js";
import { diagonalScaling, scaled } from "./scaling.js";
import { type Symbolic, widthOf } from "./symbolic.js";

const UNIT_ROUNDOFF = Number.EPSILON / 2;
const SLACK = 1 + 1 / 65536;
const SMALLEST_PIVOT = 1e-60;

/** |L| D |Lᵀ| has row sums below this many times those of the matrix, as a rule. It is a guess that gets checked. */
const GENEROUS_GROWTH = 100;

/**
 * For each step i, the most additions that round any one term on its way into an entry of row or column i.
 * There are no more than the entry has products, since adding zero is exact. Nor are there more than on the longest
 * way up the tree: the sum within a panel, then in each front one addition for each child and each panel,
 * and one more because the panel that holds the entry's own row reaches it in two sums if it has over four rows.
 */
function additionCounts({ order, supernodes }: Symbolic): Int32Array {
  const { firsts, parents, boundaries, boundaryStarts } = supernodes;
  const products = new Int32Array(order.length);
  const deepest = new Int32Array(parents.length).fill(PANEL_DEPTH);
  const children = new Int32Array(parents.length);
  const additions = new Int32Array(order.length);
  for (let s = 0; s < parents.length; s++) {
    const width = widthOf(supernodes, s);
    const depth = deepest[s] + children[s] + Math.ceil(width / PANEL_DEPTH) + (width > 4 ? 1 : 0);
    for (let k = 0; k < width; k++) additions[firsts[s] + k] = Math.min(depth, products[firsts[s] + k] + k);
    for (let p = boundaryStarts[s]; p < boundaryStarts[s + 1]; p++) products[boundaries[p]] += width;
    if (parents[s] < 0) continue;
    deepest[parents[s]] = Math.max(deepest[parents[s]], depth);
    children[parents[s]]++;
  }
  return additions;
}

/**
 * True only if every symmetric matrix within the entrywise `uncertainty` of A is positive definite. A is finite,
 * symmetric and stored on the analysed pattern. The idea is from Rump, "Verification of positive definiteness".
 *
 * Let B = S A S and R = S |uncertainty| S, where S holds powers of two and B's diagonal lies in [1/4, 4]. For shifts
 * s > 0, let M be B with m_ii = fl(b_ii − s_i), and let its factorisation end with finite L and positive pivots D.
 * Write u = 2⁻⁵³, γ_k = k u / (1 − k u), and 1 for the vector of ones.
 *
 * 1. For i ≥ j the factorisation computes t_ij = fl(m_ij − Σ_{k<j} t_jk l_ik), d_j = t_jj and l_ij = fl(t_ij / d_j).
 *    Each term passes through at most h = min(h_i, h_j) additions (`additionCounts`) and one product, and
 *    t_jk = l_jk d_k / (1 + δ) with |δ| ≤ u. Hence M = L D Lᵀ + F, with F symmetric and
 *    |f_ij| ≤ γ_{h+2} (|M| + |L| D |Lᵀ|)_ij. Positive pivots imply 0 < m_ii ≤ b_ii, so |M| ≤ |B|.
 * 2. A scaled matrix within the uncertainty is B + G with G symmetric and |G| ≤ R, and
 *    B + G = L D Lᵀ + [(B − M) + F + G]. The first term is positive definite. B − M is diagonal, with entries of at
 *    least s_i − u b_ii. By Gershgorin's theorem the bracket is positive semidefinite if, for every i,
 *        s_i ≥ γ_{h_i+3} (|B| 1 + |L| D |Lᵀ| 1)_i + (R 1)_i.                                                  (∗)
 * 3. The right side of (∗) is evaluated from the computed factor, with k u for γ_k. Its terms are not negative and
 *    each is rounded fewer than 2³³ times, so it is short by a relative 2⁻¹⁹ at most. SLACK adds 2⁻¹⁶.
 * 4. Underflow adds at most η = 2⁻¹⁰⁷⁵ to a product or quotient, and nothing to a sum. An entry of B or R is thus off by
 *    at most 2⁵³⁸ η, as S ≤ 2⁵³⁷. Once (∗) holds, l_ik² d_k ≤ s_i / u ≤ 2⁵⁵, d_k ≤ 4, and d_k ≥ 2⁻²⁰⁰ is checked, so
 *    |l_ik| < 2¹²⁸ and no other η grows past 2¹³⁰ η. With fewer than 2⁶⁴ of them in a row, they add up to
 *    less than 2⁻⁴⁰⁰, while SLACK has more than 2⁻¹⁷ u / 4 to spare. An overflow spoils a pivot or (∗).
 *
 * The shifts are guessed first and checked afterwards, so the guesses affect only how often the proof succeeds.
 */
export function provesDefinite(method: Multifrontal, a: SparseMatrix, uncertainty?: SparseMatrix): boolean {
  const scaling = diagonalScaling(a, method.symbolic.diagonalPositions);
  if (isBreakdown(scaling)) return false;
  const radii = new Float64Array(a.rows);
  if (uncertainty) {
    const ones = new Float64Array(a.rows).fill(1);
    const r = absolute(scaled(uncertainty, scaling));
    const columnSums = multiplyTransposed(r, ones);
    radii.set(multiply(r, ones).map((rowSum, i) => Math.max(rowSum, columnSums[i])));
  }
  return provenPivots(method, scaled(a, scaling), radii, false) !== undefined;
}

/**
 * A number of positive eigenvalues that every symmetric B + G has at least, if the rows of |G| sum to at most `radii`.
 * B is finite and symmetric, and scaled so that its entries are about 1 or less.
 *
 * Steps 1 to 3 above never use the signs of the pivots, once |D| stands for D in the error bounds. Without them
 * |M| ≤ |B| + diag s, and SLACK covers that. So (∗) gives B + G ⪰ L D Lᵀ, which has as many positive eigenvalues as D,
 * by Sylvester's law of inertia. For step 4, each s_i is checked to lie between 2⁻³⁰⁰ and 1, and |d_k| ≥ 2⁻²⁰⁰.
 * Nothing is pivoted, so a factor may grow. That only raises the shifts, and lowers the count.
 */
export function provenPositives(method: Multifrontal, b: SparseMatrix, radii: Float64Array): number {
  const floored = radii.map((radius) => radius + 2 ** -300);
  return provenPivots(method, b, floored, true)?.filter((pivot) => pivot > 0).length ?? 0;
}

/** The pivots of a shifted factorisation for which (∗) holds. */
function provenPivots(
  method: Multifrontal,
  b: SparseMatrix,
  rowRadii: Float64Array,
  isSigned: boolean,
): Float64Array | undefined {
  const { order, diagonalPositions } = method.symbolic;
  const inOrder = (x: Float64Array): Float64Array => x.map((_, k) => x[order[k]]);
  const rowSums = inOrder(multiply(absolute(b), new Float64Array(order.length).fill(1)));
  const radii = inOrder(rowRadii);
  const additions = additionCounts(method.symbolic);
  const shiftsFor = (factorSums: Float64Array): Float64Array =>
    factorSums.map((sum, k) => SLACK * ((additions[k] + 3) * UNIT_ROUNDOFF * (rowSums[k] + sum) + radii[k]));

  const measureUnder = (shifts: Float64Array): ReturnType<Multifrontal["measure"]> => {
    if (isSigned && !shifts.every((shift) => shift <= 1)) return undefined;
    const values = b.values.slice();
    for (let k = 0; k < order.length; k++) values[diagonalPositions[order[k]]] -= shifts[k];
    const result = method.measure(values, isSigned);
    return result?.pivots.every((pivot) => Math.abs(pivot) >= SMALLEST_PIVOT) ? result : undefined;
  };

  // One generous guess settles most matrices. Close calls start from the least possible and follow the factor.
  let guess: Float64Array = rowSums.map((sum) => GENEROUS_GROWTH * sum);
  for (let attempt = 0; attempt < 5; attempt++) {
    const shifts = shiftsFor(guess);
    const result = measureUnder(shifts);
    if (result === undefined) {
      if (attempt > 0) return undefined;
      guess = rowSums;
    } else if (shiftsFor(result.rowSums).every((needed, k) => needed <= shifts[k])) {
      return result.pivots;
    } else {
      guess = result.rowSums.map((sum) => (isSigned ? 2 : 1.125) * sum);
    }
  }
  return undefined;
}
