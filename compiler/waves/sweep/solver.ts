import type { ComplexVector } from "../../complex/vector.js";
import { InputError } from "../../input-error.js";
import type { SparseMatrix } from "../../sparse/matrix.js";

type Later<T> = T | Promise<T>;

/** Σ vector_k u_k, with no conjugate. */
export interface SweepOutput {
  readonly vector: ArrayLike<number> | ((frequency: number) => ArrayLike<number>);
  /** The largest estimate wanted in a compiled file, absolute. */
  readonly tolerance?: number;
  readonly unit?: string;
}

/** The user's own code for A(f) u = b(f). In every vector, each real part is followed by its imaginary part. */
export interface SweepSolver {
  /** b(f). It is asked for often, so it should be cheap. */
  readonly load: (frequency: number) => ArrayLike<number>;
  /** u(f). */
  readonly solve: (frequency: number) => Later<ArrayLike<number>>;
  /** A(f) times each vector. It is asked at the plan's nodes only. */
  readonly multiply: (frequency: number, vectors: ComplexVector[]) => Later<readonly ArrayLike<number>[]>;
  /** The real, symmetric and positive definite matrix of the state's norm. The identity by default. */
  readonly norm?: SparseMatrix;
  readonly outputs?: Readonly<Record<string, SweepOutput>>;
}

/** A copy of what a callback returned, so that it may use its buffers again. */
export function vectorFrom(found: ArrayLike<number>, length: number, path: string, frequency: number): ComplexVector {
  const vector = Float64Array.from(found ?? []);
  if (vector.length !== length || length % 2 !== 0 || length === 0) {
    const wanted = length > 0 && length % 2 === 0 ? `${length}: two` : "two";
    const cure = `Give ${wanted} for each unknown, the real part and then the imaginary part.`;
    throw new InputError(`this has ${vector.length} numbers at ${frequency}. ${cure}`, { path });
  }
  if (vector.every(Number.isFinite)) return vector;
  throw new InputError(`this is not finite at ${frequency}. Check it there, or narrow the band.`, { path });
}

/** Checks what the callbacks return, and counts the calls. */
export class CheckedSolver {
  readonly length: number;
  readonly calls = { solves: 0, products: 0, blocks: 0 };

  constructor(
    private readonly solver: SweepSolver,
    frequency: number,
  ) {
    for (const path of ["load", "solve", "multiply"] as const) {
      if (typeof solver?.[path] !== "function") throw new InputError("this is no function. Give one.", { path });
    }
    this.length = solver.load(frequency)?.length ?? 0;
    this.load(frequency);
  }

  load(frequency: number): ComplexVector {
    return vectorFrom(this.solver.load(frequency), this.length, "load", frequency);
  }

  async solve(frequency: number): Promise<ComplexVector> {
    this.calls.solves++;
    return vectorFrom(await this.solver.solve(frequency), this.length, "solve", frequency);
  }

  async multiply(frequency: number, vectors: readonly ComplexVector[]): Promise<ComplexVector[]> {
    this.calls.blocks++;
    this.calls.products += vectors.length;
    const copies = vectors.map((vector) => vector.slice());
    const found = await this.solver.multiply(frequency, copies);
    if (found?.length !== vectors.length) {
      throw new InputError(`this has to return a list of ${vectors.length} products, one for each vector.`, {
        path: "multiply",
      });
    }
    return found.map((product) => vectorFrom(product, this.length, "multiply", frequency));
  }
}
