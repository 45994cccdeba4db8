import { emitEnclosure } from "../../compiler/expression/device.js";
import { parseExpression } from "../../compiler/expression/parse.js";
import { Builder } from "../../compiler/program/builder.js";
import { denseMatrix } from "../../compiler/program/matrix.js";
import { float32 } from "../../compiler/program/precision.js";
import type { Value } from "../../compiler/program/value.js";
import type { Program } from "../../runtime/program.js";
import { Status } from "../../runtime/status.js";
import { noise } from "../sample-models.js";

/* Programs that are unlike those of the linear methods. Their numbers stay of moderate size and use all their bits. */

const figures = (n: number, seed: number): number[] => Array.from({ length: n }, (_, i) => 1 + noise(seed, i) / 3);

type Link = (p: Builder, x: Value, other: Value, seed: number) => Value;

const links = {
  add: (_, x, other, seed) => (seed % 2 ? x.minus(other) : x.plus(other)),
  multiply: (p, x, _, seed) => x.times(p.constant(figures(x.length, seed))),
  scale: (_, x, __, seed) => x.times(figures(1, seed)[0]).plus(float32.smallestNormal),
  divide: (_, x, other) => x.over(other),
  sqrt: (_, x, other) => x.abs().sqrt().plus(other),
  floor: (_, x, other) => x.times(3).floor().times(0.1).plus(other),
  extreme: (_, x, other, seed) => (seed % 2 ? x.min(other) : x.max(0.3)),
  select: (p, x, other) => p.select(x.below(other).or(x.equals(2).not()), other.negated(), x),
  reduce: (_, x, other, seed) => other.plus([x.sum(), x.largest(), x.dot(other)][seed % 3].times(0.5 / x.length)),
  lookUp: (p, x, other, seed) =>
    p
      .constant(figures(4 * x.length, seed % 3))
      .lookUp(other.at(0), x.length)
      .plus(x),
  accumulate: (p, x, other, seed) => {
    const sum = p.variable(x.length);
    sum.set(x);
    p.addScaled(sum, other, noise(seed));
    return sum;
  },
  branch: (p, x, other, seed) => {
    const result = p.variable(x.length);
    p.raise(Status.gap, other.at(0).below(-9));
    p.when(
      x.at(0).below(other.at(0)),
      () => result.set(x.plus(noise(seed))),
      () => result.set(other.minus(noise(seed))),
    );
    return result;
  },
} satisfies Record<string, Link>;

export type LinkKind = keyof typeof links;

export const linkKinds = Object.keys(links) as LinkKind[];

/** `count` links of some kinds in turn, on `strands` values of length n that are all kept to the end. */
export function chainProgram(kinds: readonly LinkKind[], n: number, count: number, strands = 1): Program {
  const p = new Builder(float32, { inputs: 2, outputs: n });
  const memory = p.state("memory", n, figures(n, 0));
  const step = (): void => {
    const others = [0, 1].map((k) =>
      p.inputs
        .at(k)
        .abs()
        .times(0.01)
        .plus(p.constant(figures(n, k + 1))),
    );
    const values = Array.from({ length: strands }, (_, k) => memory.plus(noise(k)));
    for (let k = 0; k < count; k++) {
      const round = Math.floor(k / kinds.length);
      const link: Link = links[kinds[k % kinds.length]];
      values[round % strands] = link(p, values[round % strands], others[(round >> 1) % 2], round);
    }
    p.values.set(values.reduce((sum, value) => sum.plus(value)));
    memory.set(others[0]);
  };
  return p.build({ step });
}

const parsed = (text: string) => parseExpression(text, ["x", "y"]);

/** Encloses each expression in x and y over a small box about the readings. */
export function intervalProgram(texts: readonly string[]): Program {
  const p = new Builder(float32, { inputs: 2, outputs: texts.length });
  const step = (): void => {
    const low = p.inputs.abs().times(0.3).plus(0.4);
    const box = [0, 1].map((k) => ({ low: low.at(k), high: low.at(k).plus(0.013) }));
    for (const [k, text] of texts.entries()) {
      const found = emitEnclosure(p, parsed(text), box);
      p.values.at(k).set(found.low);
      p.bounds.at(k).set(found.high.minus(found.low));
    }
  };
  return p.build({ step });
}

/** Newton's method with pivoted LU on A·x + c·x² = b, where c follows an exponential. It runs to its limit. */
export function newtonProgram(n: number, limit: number): Program {
  const p = new Builder(float32, { inputs: 2, outputs: 1 });
  const a = p.constantMatrix("dense", n, n, (i, j) => noise(i, j * j + i * j) + ((i + 1) % n === j ? 3 : 0));
  const x = p.state("x", n, figures(n, 1));
  const step = (): void => {
    const [jacobian, pivots] = [denseMatrix(n, n, p.variable(n * n)), p.variable(n)];
    p.repeat(limit, (pass) => {
      const point = { low: x.at(0).abs().min(2), high: x.at(0).abs().min(2) };
      const c = emitEnclosure(p, parsed("exp(-x) / 10"), [point, point]).high;
      const load = p.constant(figures(n, 2)).times(p.inputs.at(0).abs().min(1).plus(pass.plus(1.1)));
      const residual = p.product(a, x).plus(x.squared().times(c)).minus(load);
      jacobian.entries.set(a.entries);
      for (let i = 0; i < n; i++) p.addScaled(jacobian.entries.at(i * n + i), x.at(i), c.times(2));
      p.factorGeneral(jacobian, pivots);
      const change = p.solveGeneral(jacobian, pivots, residual);
      x.set(x.minus(change));
      return change.abs().largest().below(1e-30);
    });
    p.values.set(x.sum());
  };
  return p.build({ step });
}

/** Routines that call one another `depth` deep, from a loop. */
export function nestedProgram(depth: number, passes: number): Program {
  const p = new Builder(float32, { inputs: 1, outputs: 1 });
  const [x, table] = [p.variable(3), p.state("table", 12, 1)];
  let call = (): void => x.set(x.times(0.9).plus(p.inputs));
  for (let k = 0; k < depth; k++) {
    const inner = call;
    call = p.routine(() => {
      const kept = x.at(0).times(noise(k));
      inner();
      x.set(x.plus(kept).times(0.7));
    });
  }
  const step = (): void => {
    x.set(table.slice(0, 3));
    p.repeat(passes, (index) => {
      call();
      table.store(index, x);
    });
    p.values.set(table.sum());
  };
  return p.build({ step });
}
