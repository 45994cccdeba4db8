/** Σ coefficient · λ^powers, homogeneous in the barycentric coordinates λ. */
type Polynomial = readonly { readonly powers: readonly number[]; readonly coefficient: bigint }[];

/** A polynomial over the square root of `square`. */
interface Normed {
  readonly terms: Polynomial;
  readonly square: number;
}

type Table<Entry> = readonly (readonly Entry[])[];

/**
 * Means over a simplex, of the monomials λ^α of one degree and of the orthonormal polynomials φ, which ascend by degree.
 * They are worked out in whole numbers, so a zero is exact, and any other entry has at most `tableRoundings`.
 */
export interface Tables {
  /** Each α. */
  readonly powers: Table<number>;
  /** How many φ have less than the full degree. */
  readonly lowerCount: number;
  /** [a][α]: φₐ λ^α. */
  readonly values: Table<number>;
  /** [a][α][i]: φₐ ∂λ^α/∂λᵢ. */
  readonly slopes: Table<readonly number[]>;
  /** [a][b][i]: ∂φₐ/∂λᵢ φ_b. */
  readonly divergences: Table<readonly number[]>;
  /** [f][a][b]: over the face without corner f, φₐ times that face's own φ_b. */
  readonly traces: readonly Table<number>[];
  /** [f]: the monomials that live on that face, in the face's own order. */
  readonly onFace: Table<number>;
}

export const tableRoundings = 16;

const factorial = (n: number): bigint => (n < 2 ? 1n : BigInt(n) * factorial(n - 1));
const divisorOf = (a: bigint, b: bigint): bigint => (b === 0n ? (a < 0n ? -a : a) : divisorOf(b, a % b));

/** Those with the most of the first coordinate come first. */
function powersOf(count: number, degree: number): number[][] {
  if (count === 1) return [[degree]];
  return Array.from({ length: degree + 1 }, (_, rest) =>
    powersOf(count - 1, rest).map((tail) => [degree - rest, ...tail]),
  ).flat();
}

/** The mean of p·q is this times d! / (degree + d)!. */
function pairing(p: Polynomial, q: Polynomial): bigint {
  let sum = 0n;
  for (const a of p) {
    for (const b of q) {
      sum += a.powers.reduce((product, n, i) => product * factorial(n + b.powers[i]), a.coefficient * b.coefficient);
    }
  }
  return sum;
}

function meanOf({ terms: p, square: first }: Normed, { terms: q, square: second }: Normed): number {
  const sum = pairing(p, q);
  if (sum === 0n) return 0;
  const dimension = p[0].powers.length - 1;
  const degree = [...p[0].powers, ...q[0].powers].reduce((a, b) => a + b);
  return Number(sum * factorial(dimension)) / Number(factorial(degree + dimension)) / Math.sqrt(first * second);
}

function orthonormal(powers: Table<number>): Normed[] {
  const basis: Polynomial[] = [];
  for (const [first, ...rest] of powers) {
    // λ₁^a λ₂^b (Σλ)^first, which on the simplex has the degree a + b.
    let terms: Polynomial = powers.map((own) => {
      const extra = own.map((n, i) => (i === 0 ? n : n - rest[i - 1]));
      const ways = extra.reduce((count, n) => (n < 0 ? 0n : count / factorial(n)), factorial(first));
      return { powers: own, coefficient: ways };
    });
    for (const known of basis) {
      const [size, overlap] = [pairing(known, known), pairing(known, terms)];
      const whole = terms.map(({ coefficient }, k) => coefficient * size - known[k].coefficient * overlap);
      const divisor = whole.reduce(divisorOf, 0n);
      terms = terms.map((term, k) => ({ ...term, coefficient: whole[k] / divisor }));
    }
    basis.push(terms);
  }
  return basis.map((all) => {
    const plain = { terms: all.filter(({ coefficient }) => coefficient !== 0n), square: 1 };
    return { ...plain, square: meanOf(plain, plain) };
  });
}

function derived({ terms, square }: Normed, i: number): Normed {
  const lowered = terms
    .filter(({ powers }) => powers[i] > 0)
    .map(({ powers, coefficient }) => ({
      powers: powers.with(i, powers[i] - 1),
      coefficient: coefficient * BigInt(powers[i]),
    }));
  return { terms: lowered, square };
}

function restricted({ terms, square }: Normed, f: number): Normed {
  const kept = terms.filter(({ powers }) => powers[f] === 0);
  return { terms: kept.map((term) => ({ ...term, powers: term.powers.toSpliced(f, 1) })), square };
}

function tabulate(dimension: number, degree: number): Tables {
  const powers = powersOf(dimension + 1, degree);
  const monomials = powers.map((own) => ({ terms: [{ powers: own, coefficient: 1n }], square: 1 }));
  const basis = orthonormal(powers);
  const corners = dimension === 0 ? [] : [...powers[0].keys()];
  const faceBasis = dimension === 0 ? [] : orthonormal(powersOf(dimension, degree));
  return {
    powers,
    lowerCount: powers.filter(([first]) => first > 0).length,
    values: basis.map((a) => monomials.map((monomial) => meanOf(a, monomial))),
    slopes: basis.map((a) => monomials.map((monomial) => corners.map((i) => meanOf(a, derived(monomial, i))))),
    divergences: basis.map((a) => basis.map((b) => corners.map((i) => meanOf(derived(a, i), b)))),
    traces: corners.map((f) => basis.map((a) => faceBasis.map((b) => meanOf(restricted(a, f), b)))),
    onFace: corners.map((f) => [...powers.keys()].filter((k) => powers[k][f] === 0)),
  };
}

const known = new Map<string, Tables>();

export function tablesOf(dimension: number, degree: number): Tables {
  const tables = known.get(`${dimension} ${degree}`) ?? tabulate(dimension, degree);
  known.set(`${dimension} ${degree}`, tables);
  return tables;
}
