import type { SurrogateRun } from "romlet/compiler";

/** The source's size and growth, the inflow, and the start. */
export const burgersReadings = {
  parameters: {
    source: { range: [0.005, 0.05] },
    growth: { range: [0.005, 0.05] },
    inflow: { range: [3, 5] },
    start: { range: [0.5, 2.5] },
  },
} as const;

const [length, step, steps, every] = [100, 0.05, 800, 8];
const [fineCells, coarseCells, probe] = [1000, 50, 500];

/** u_t + (u²/2)_x = μ₁ exp(μ₂x), by upwind finite volumes and backward Euler. */
class Channel {
  readonly u: Float64Array;
  private readonly gains: Float64Array;
  private readonly ratio: number;
  private readonly inflow: number;

  constructor(cells: number, [source, growth, inflow, start]: readonly number[]) {
    const width = length / cells;
    this.u = new Float64Array(cells).fill(start);
    this.gains = this.u.map((_, i) => step * source * Math.exp(growth * (i + 0.5) * width));
    this.ratio = step / width / 2;
    this.inflow = inflow;
  }

  /** Each cell solves one quadratic, once the cell to its left is known. */
  advance(): void {
    const { u, gains, ratio } = this;
    for (let i = 0, left = this.inflow; i < u.length; i++) {
      const known = u[i] + gains[i] + ratio * left * left;
      left = (2 * known) / (1 + Math.sqrt(1 + 4 * ratio * known));
      u[i] = left;
    }
  }

  residual(now: Float64Array, before: Float64Array): Float64Array {
    const r = new Float64Array(now.length);
    for (let i = 0, left = this.inflow; i < now.length; left = now[i++]) {
      r[i] = now[i] - before[i] - this.gains[i] + this.ratio * (now[i] * now[i] - left * left);
    }
    return r;
  }
}

/** Linear between the centres of the cells, from the inflow at the left end, and constant past the last centre. */
function lifted(coarse: Float64Array, inflow: number): Float64Array {
  return new Float64Array(fineCells).map((_, i) => {
    const at = ((i + 0.5) * coarseCells) / fineCells - 0.5;
    if (at < 0) return coarse[0] + 2 * at * (coarse[0] - inflow);
    const cell = Math.floor(at);
    return coarse[cell] + (at - cell) * ((coarse[cell + 1] ?? coarse[cell]) - coarse[cell]);
  });
}

/** What a mesh of 50 cells misses at the midpoint, and the residual that it leaves on 1000, at every eighth step. */
export function burgersRun(parameters: readonly number[]): SurrogateRun {
  const [fine, coarse] = [fineCells, coarseCells].map((cells) => new Channel(cells, parameters));
  const [errors, residuals]: [number[], Float64Array[]] = [[], []];
  for (let k = 1; k <= steps; k++) {
    const before = k % every === 0 ? lifted(coarse.u, parameters[2]) : undefined;
    fine.advance();
    coarse.advance();
    if (before === undefined) continue;
    const now = lifted(coarse.u, parameters[2]);
    errors.push(fine.u[probe] - now[probe]);
    residuals.push(fine.residual(now, before));
  }
  return { rows: errors.map(() => parameters), residuals, errors };
}
