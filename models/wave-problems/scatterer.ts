import { planSweep, type SweepPlan, type SweepSolver } from "romlet/compiler";

interface Complex {
  readonly re: number;
  readonly im: number;
}

const times = (a: Complex, b: Complex): Complex => ({ re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re });
const inverse = ({ re, im }: Complex): Complex => ({ re: re / (re * re + im * im), im: -im / (re * re + im * im) });
const turn = (angle: number): Complex => ({ re: Math.cos(angle), im: Math.sin(angle) });
const interleaved = (entries: readonly Complex[]): Float64Array =>
  Float64Array.from(entries.flatMap(({ re, im }) => [re, im]));

export const band = [8.383, 12.575] as const;
const frequency = { name: "k", range: band };

/** The thesis's three smooth kernels on the unit sphere, and the factors of the singular parts. It needs no mesh. */
export function spherePlan(distances: number, grid: number): SweepPlan {
  /** (exp(ikr) − 1) / 4πr, without cancellation. */
  const smooth = (r: number, k: number): Complex =>
    r === 0
      ? { re: 0, im: k / (4 * Math.PI) }
      : { re: (-2 * Math.sin((k * r) / 2) ** 2) / (4 * Math.PI * r), im: Math.sin(k * r) / (4 * Math.PI * r) };
  const first = (r: number, k: number): Complex => times({ re: 0, im: k }, smooth(r, k));
  const second = (r: number, k: number): Complex => times({ re: 0, im: -1 / k }, smooth(r, k));
  const third = (r: number, k: number): Complex => {
    if (r === 0) return { re: -(k * k) / (8 * Math.PI), im: 0 };
    const [a, b] = [first(r, k), smooth(r, k)];
    return { re: a.re - b.re / r, im: a.im - (b.im - k / (4 * Math.PI)) / r };
  };
  return planSweep({
    frequency,
    kernels: [first, second, third].map((at) => ({ range: [0, 2], at, error: 1e-5, grid: distances })),
    factors: [(k) => ({ re: 0, im: k }), (k) => ({ re: 0, im: -1 / k }), () => ({ re: 1, im: 0 })],
    window: 8,
    tolerance: 1e-2,
    grid,
  });
}

/** Hankel's functions of the first kind up to an order, by Miller's recurrence and Neumann's series. */
function hankel(x: number, order: number): Complex[] {
  const top = 2 * Math.ceil((Math.max(order, 1.5 * x) + 20) / 2);
  const j = new Float64Array(top + 2);
  j[top] = 1e-200;
  for (let n = top; n > 0; n--) j[n - 1] = ((2 * n) / x) * j[n] - j[n + 1];
  let [scale, even, odd] = [j[0], 0, 0];
  for (let m = 1; 2 * m <= top; m++) {
    const sign = m % 2 === 0 ? 1 : -1;
    scale += 2 * j[2 * m];
    even += (sign * j[2 * m]) / m;
    odd += (sign * (j[2 * m - 1] - j[2 * m + 1])) / m;
  }
  const logarithm = Math.log(x / 2) + 0.5772156649015329;
  const y = [logarithm * j[0] - 2 * even, logarithm * j[1] - j[0] / x + odd].map(
    (sum) => (2 * sum) / (Math.PI * scale),
  );
  for (let n = 1; n < order; n++) y.push(((2 * n) / x) * y[n] - y[n - 1]);
  return y.map((im, n) => ({ re: j[n] / scale, im }));
}

/** Σ_j entries[(step(i, j)) mod n] · x_j for each i. */
function cyclic(entries: Float64Array, x: ArrayLike<number>, step: (i: number, j: number) => number): Float64Array {
  const n = x.length / 2;
  const y = new Float64Array(2 * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      const at = 2 * (step(i, j) % n);
      y[2 * i] += entries[at] * x[2 * j] - entries[at + 1] * x[2 * j + 1];
      y[2 * i + 1] += entries[at] * x[2 * j + 1] + entries[at + 1] * x[2 * j];
    }
  }
  return y;
}

export interface Scatterer {
  readonly plan: SweepPlan;
  readonly solver: SweepSolver & { readonly solve: (k: number) => Float64Array };
  /** The current from the Mie series. */
  readonly exact: (k: number) => Float64Array;
}

/**
 * A stand-in for the thesis's sphere: a plane wave on a conducting unit circle, by the combined field equation
 * (½ + K′ − ikS) φ = ∂u/∂n − iku in boundary elements. The matrix is dense and cyclic, and Romlet never sees it.
 */
export function circle(segments: number, grid: number): Scatterer {
  const h = (2 * Math.PI) / segments;
  const angles = Array.from({ length: segments }, (_, i) => i * h);
  const kernel = (r: number, k: number): Complex => {
    const [h0, h1] = hankel(k * r, 1);
    return { re: (k / 4) * (h0.re + (r / 2) * h1.im), im: (k / 4) * (h0.im - (r / 2) * h1.re) };
  };
  // At this distance, the kernel stands for its mean on a segment's own singularity.
  const own = h / (2 * Math.PI);
  const rowAt = (k: number): Float64Array =>
    interleaved(angles.map((angle) => kernel(2 * Math.sin(angle / 2) || own, k))).map(
      (x, i) => h * x + (i === 0 ? 0.5 : 0),
    );
  const load = (k: number): Float64Array =>
    interleaved(angles.map((angle) => times({ re: 0, im: k * (Math.cos(angle) - 1) }, turn(k * Math.cos(angle)))));
  const [forth, back] = [-1, 1].map((sign) => {
    const roots = interleaved(angles.map((angle) => turn(sign * angle)));
    return (x: Float64Array) => cyclic(roots, x, (i, j) => i * j);
  });
  const solve = (k: number): Float64Array => {
    const [a, b] = [rowAt(k), load(k)].map(forth);
    const entry = (x: Float64Array, n: number): Complex => ({ re: x[2 * n], im: x[2 * n + 1] });
    return back(interleaved(angles.map((_, n) => times(entry(b, n), inverse(entry(a, n)))))).map((x) => x / segments);
  };
  const exact = (k: number): Float64Array => {
    const modes = hankel(k, 40).map((each, n) => times(turn(((n - 1) * Math.PI) / 2), inverse(each)));
    const part = (angle: number, of: keyof Complex): number =>
      modes.reduce((sum, mode, n) => sum + ((n === 0 ? 2 : 4) / Math.PI) * mode[of] * Math.cos(n * angle), 0);
    return interleaved(angles.map((angle) => ({ re: part(angle, "re"), im: part(angle, "im") })));
  };
  return {
    plan: planSweep({
      name: "circle",
      frequency,
      kernels: [{ range: [own, 2], at: kernel }],
      factors: [() => ({ re: 1, im: 0 })],
      grid,
    }),
    solver: {
      load,
      solve,
      multiply: (k, vectors) => {
        const row = rowAt(k);
        return vectors.map((x) => cyclic(row, x, (i, j) => segments + i - j));
      },
      outputs: {
        echo: { vector: (k) => interleaved(angles.map((angle) => turn(k * Math.cos(angle)))).map((x) => h * x) },
      },
    },
    exact,
  };
}
