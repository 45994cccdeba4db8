import type { Model } from "romlet/compiler";

type Integrator = NonNullable<NonNullable<Model["time"]>["integrator"]>;

/** FitzHugh-Nagumo by central differences and the classical Runge-Kutta method, in substeps. The state is v, then w. */
export function hiddenSolver(cells: number): Integrator {
  const nodes = cells + 1;
  const [stage, total, slope] = [0, 1, 2].map(() => new Float64Array(2 * nodes));
  const evaluate = (x: Float64Array, [eps, c]: readonly number[], t: number): void => {
    const inflow = 50000 * t ** 3 * Math.exp(-15 * t);
    for (let i = 0; i < nodes; i++) {
      const [v, w] = [x[i], x[nodes + i]];
      const left = i === 0 ? x[1] + (2 * inflow) / cells : x[i - 1];
      const right = x[i === cells ? i - 1 : i + 1];
      slope[i] = eps * (left - 2 * v + right) * cells ** 2 + (v * (v - 0.1) * (1 - v) - w + c) / eps;
      slope[nodes + i] = 0.5 * v - 2 * w + c;
    }
  };
  return (state, row, time, step) => {
    const count = Math.ceil(step * (2 * row[0] * cells ** 2 + 4 / row[0]));
    const h = step / count;
    for (let k = 0; k < count; k++) {
      total.set(state);
      for (const [s, reach] of [0, 0.5, 0.5, 1].entries()) {
        for (let i = 0; i < state.length; i++) stage[i] = state[i] + reach * h * slope[i];
        evaluate(stage, row, time + (k + reach) * h);
        for (let i = 0; i < state.length; i++) total[i] += (h * slope[i]) / (s % 3 === 0 ? 6 : 3);
      }
      state.set(total);
    }
  };
}
