/**
 * The dense loops of the factorisation. A front is stored by rows, `stride` apart. A panel holds one line of the same
 * stride for each pivot that has not yet been applied to the front.
 *
 * The proof in definiteness.ts needs one thing of these kernels: they sum the products for an entry first, in any
 * order, and then subtract that sum once.
 */

/** The most pivots in a panel. */
export const PANEL_DEPTH = 32;

/** The kernels work in tiles of four, and so read and write up to this many rows and columns past the end. */
export const PADDING = 3;

/**
 * front[i][j] −= Σₖ left[k][i] · right[k][j] for i and j in from … to − 1, and k below `depth`.
 * With `upperOnly`, entries below the diagonal are left undefined.
 */
export function updateFront(
  front: Float64Array,
  left: Float64Array,
  right: Float64Array,
  stride: number,
  depth: number,
  from: number,
  to: number,
  upperOnly: boolean,
): void {
  const end = depth * stride;
  for (let i = from; i < to; i += 4) {
    for (let j = upperOnly ? i : from; j < to; j += 4) {
      let s00 = 0;
      let s01 = 0;
      let s02 = 0;
      let s03 = 0;
      let s10 = 0;
      let s11 = 0;
      let s12 = 0;
      let s13 = 0;
      let s20 = 0;
      let s21 = 0;
      let s22 = 0;
      let s23 = 0;
      let s30 = 0;
      let s31 = 0;
      let s32 = 0;
      let s33 = 0;
      for (let p = i, q = j; p < end; p += stride, q += stride) {
        const b0 = right[q];
        const b1 = right[q + 1];
        const b2 = right[q + 2];
        const b3 = right[q + 3];
        const a0 = left[p];
        s00 += a0 * b0;
        s01 += a0 * b1;
        s02 += a0 * b2;
        s03 += a0 * b3;
        const a1 = left[p + 1];
        s10 += a1 * b0;
        s11 += a1 * b1;
        s12 += a1 * b2;
        s13 += a1 * b3;
        const a2 = left[p + 2];
        s20 += a2 * b0;
        s21 += a2 * b1;
        s22 += a2 * b2;
        s23 += a2 * b3;
        const a3 = left[p + 3];
        s30 += a3 * b0;
        s31 += a3 * b1;
        s32 += a3 * b2;
        s33 += a3 * b3;
      }
      let at = i * stride + j;
      front[at] -= s00;
      front[at + 1] -= s01;
      front[at + 2] -= s02;
      front[at + 3] -= s03;
      at += stride;
      front[at] -= s10;
      front[at + 1] -= s11;
      front[at + 2] -= s12;
      front[at + 3] -= s13;
      at += stride;
      front[at] -= s20;
      front[at + 1] -= s21;
      front[at + 2] -= s22;
      front[at + 3] -= s23;
      at += stride;
      front[at] -= s30;
      front[at + 1] -= s31;
      front[at + 2] -= s32;
      front[at + 3] -= s33;
    }
  }
}

/** panel[depth][j] −= Σₖ weights[k][line] · panel[k][j] for j in from … to − 1, and k below `depth`. */
export function updateLine(
  panel: Float64Array,
  weights: Float64Array,
  line: number,
  stride: number,
  depth: number,
  from: number,
  to: number,
): void {
  const end = depth * stride;
  for (let j = from; j < to; j += 4) {
    let s0 = 0;
    let s1 = 0;
    let s2 = 0;
    let s3 = 0;
    for (let p = line, q = j; p < end; p += stride, q += stride) {
      const weight = weights[p];
      s0 += weight * panel[q];
      s1 += weight * panel[q + 1];
      s2 += weight * panel[q + 2];
      s3 += weight * panel[q + 3];
    }
    panel[end + j] -= s0;
    panel[end + j + 1] -= s1;
    panel[end + j + 2] -= s2;
    panel[end + j + 3] -= s3;
  }
}
