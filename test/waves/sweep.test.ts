import { Matrix, solve } from "ml-matrix";
import { expect, test } from "vitest";
import { InputError, inspect, planSweep } from "../../compiler/index.js";
import { load, Status } from "../../runtime/index.js";

/** Point scatterers on a line, coupled by exp(ikr)/(1 + r). The diagonal is 3 + ik. */
const places = Array.from({ length: 16 }, (_, i) => (i / 15) ** 1.5);
const kernel = (r, k) => ({ re: Math.cos(k * r) / (1 + r), im: Math.sin(k * r) / (1 + r) });

function matrixAt(k) {
  const a = Matrix.zeros(32, 32);
  for (const [i, x] of places.entries()) {
    for (const [j, y] of places.entries()) {
      const { re, im } = i === j ? { re: 3, im: k } : kernel(Math.abs(x - y), k);
      a.setSubMatrix(
        [
          [re, -im],
          [im, re],
        ],
        2 * i,
        2 * j,
      );
    }
  }
  return a;
}

const loadAt = (k) => places.flatMap((x) => [Math.cos(k * x), Math.sin(k * x)]);
const stateAt = (k) => solve(matrixAt(k), Matrix.columnVector(loadAt(k))).getColumn(0);
const solver = {
  load: loadAt,
  solve: async (k) => stateAt(k),
  multiply: (k, vectors) =>
    vectors.map((x) =>
      matrixAt(k)
        .mmul(Matrix.columnVector([...x]))
        .getColumn(0),
    ),
  outputs: { first: { vector: places.flatMap((_, i) => [0, Number(i === 0)]) } },
};
const definition = {
  frequency: { name: "k", range: [2, 12] },
  kernels: [{ range: [0, 1], at: kernel, grid: 60 }],
  factors: [() => ({ re: 1, im: 0 }), (k) => ({ re: 0, im: k })],
  grid: 100,
} as const;
const plan = planSweep(definition);
const unseen = [2, 12, ...Array.from({ length: 20 }, (_, j) => 2.123 + 0.49 * j)];
const distance = (a, b) => Math.hypot(...a.map((x, i) => x - b[i]));

test("a sweep meets its tolerance with few solves, and asks for products at its nodes only", async () => {
  const asked = new Set();
  const multiply = (k, vectors) => {
    asked.add(k);
    return solver.multiply(k, vectors);
  };
  const sweep = await plan.run({ ...solver, multiply }, { tolerance: 1e-3 });
  expect(plan.windows.length).toBeGreaterThan(1);
  expect(asked).toEqual(new Set(plan.nodes));
  expect(sweep.toleranceMet).toBe(true);
  expect(sweep.calls.solves).toBeLessThan(12);
  for (const k of unseen) {
    const error = distance(stateAt(k), sweep.state(k));
    expect(error / Math.hypot(...stateAt(k))).toBeLessThan(2e-3);
    expect(sweep.at(k).estimate).toBeGreaterThan(error / 3);
  }
});

test("snapshots that are fixed beforehand need one block of products for each node", async () => {
  const sweep = await plan.run(solver, { snapshots: plan.windows.length + 6 });
  expect(sweep.calls).toMatchObject({ solves: plan.windows.length + 6, blocks: plan.nodes.length });
  for (const k of unseen) expect(sweep.at(k).estimate).toBeGreaterThan(distance(stateAt(k), sweep.state(k)) / 3);
});

test("a plan that does not describe the matrix is found out", async () => {
  const sweep = await planSweep({ ...definition, kernels: [] }).run(solver, { size: 8 });
  expect(sweep.mismatch).toBeGreaterThan(0.01);
  expect(sweep.toleranceMet).toBe(false);
});

test.each(["linux", "atmega328p"] as const)("a sweep compiles to a file of estimates for %s", async (target) => {
  const { bytes, toleranceMet } = await (await plan.run(solver)).compile({ target });
  expect(toleranceMet).toBe(true);
  expect(inspect(bytes).outputs[0].guarantee).toBe("estimate");
  const device = load(bytes);
  for (const k of unseen) {
    device.inputs[0] = k;
    expect(device.step()).toBe(Status.ok);
    const [re, im] = stateAt(k);
    expect(distance([-im, re], device.values)).toBeLessThan(device.errors[0]);
    expect(device.errors[0]).toBeLessThan(2e-3);
    expect(device.bounds[0]).toBe(Infinity);
  }
  device.inputs[0] = 13;
  expect([device.step(), device.errors[0]]).toEqual([Status.outOfRange, Infinity]);
  device.inputs[0] = Number.NaN;
  expect(device.step()).toBe(Status.gap);
  expect(device.errors[0]).toBeGreaterThan(0.1);
});

test("bad plans and callbacks are named", async () => {
  for (const [act, message] of [
    [() => planSweep({ frequency: definition.frequency }), /"kernels" or "factors"/],
    [() => planSweep({ ...definition, frequency: { name: "k", range: [3, 3] } }), /frequency.range/],
    [
      () => planSweep({ ...definition, kernels: [{ range: [0, 1], at: (r) => ({ re: 1 / r, im: 0 }) }] }),
      /kernels\[0\]/,
    ],
    [() => planSweep({ ...definition, window: 2, tolerance: 1e-9 }), /Raise "window"/],
    [() => planSweep({ ...definition, windows: 2 } as never), /Did you mean "window"/],
    [() => plan.run({ ...solver, solve: () => [1, 2] }), /solve: this has 2 numbers/],
    [() => plan.run({ ...solver, solve: (k) => stateAt(k).fill(Number.NaN) }), /solve: this is not finite/],
    [() => plan.run({ ...solver, multiply: () => [] }), /multiply: this has to return/],
    [() => plan.run({ ...solver, load: (k) => loadAt(k).fill(0), solve: (k) => loadAt(k).fill(0) }), /is 0/],
    [() => plan.run(solver, { snapshots: [20] }), /outside the band/],
  ] as const) {
    const outcome = (async () => act())();
    await expect(outcome).rejects.toThrow(InputError);
    await expect(outcome).rejects.toThrow(message);
  }
});
