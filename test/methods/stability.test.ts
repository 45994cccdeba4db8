import { EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { compile, defineModel, inspect, verify } from "romlet/compiler";
import { describe, expect, test } from "vitest";
import { coefficientsAt, operatorAt } from "../../compiler/affine/split.js";
import { coordinates, identity } from "../../compiler/dense/vector.js";
import { float64 } from "../../compiler/program/precision.js";
import { analyse } from "../../compiler/reduction/analysis.js";
import { Frame } from "../../compiler/reduction/frame.js";
import { multiply } from "../../compiler/sparse/matrix.js";
import { coercivityAt } from "../../compiler/stability/coercivity.js";
import { draw } from "../../compiler/verify/history.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { matrixOf, rod, rodMatrices, unit } from "./rod.js";

const time = { step: 0.02 };
const size = 8;
const { conduction, capacity, film } = rodMatrices(size);
const diagonal = (entry) => matrixOf(size, (i, j) => (i === j ? entry(i) : 0));
const withStiffness = (parameters, stiffness, more = {}) => rod({ size, parameters, system: { stiffness }, ...more });

/** cos² + sin² = 1 keeps it coercive, though a corner of the coefficients' box is not. */
const rotating = (more) =>
  withStiffness(
    { angle: { range: [0, 6.3] } },
    [
      { matrix: diagonal(() => 1.2) },
      { matrix: diagonal((i) => (i % 2 ? 1 : -1)), times: "cos(angle)" },
      { matrix: matrixOf(size, (i, j) => Number((i ^ j) === 1)), times: "sin(angle)" },
    ],
    more,
  );
const manyTerms = () =>
  withStiffness(Object.fromEntries(Array.from({ length: 10 }, (_, q) => [`s${q}`, { range: [-1, 1] }])), [
    { matrix: diagonal(() => 1) },
    ...Array.from({ length: 10 }, (_, q) => ({
      matrix: matrixOf(size, (i, j) => 0.02 * Math.cos((q + 1) * (i + j))),
      times: `s${q}`,
    })),
  ]);
const blocks = () =>
  withStiffness(
    Object.fromEntries([0, 1, 2, 3].map((q) => [`k${q}`, { range: [0.1, 1] }])),
    [0, 1, 2, 3].map((q) => ({ matrix: diagonal((i) => Number(i >> 1 === q)), times: `k${q}` })),
  );
const signed = () =>
  withStiffness({ s: { range: [-1, 1] } }, [
    { matrix: diagonal(() => 1) },
    { matrix: diagonal((i) => i / 5 - 0.7), times: "s" },
  ]);

const dense = ({ matrix }) => new Matrix(identity(size).map((column) => multiply(matrix, column)));

describe("the coercivity bound", () => {
  test.each([
    ["min-theta", blocks, 0.99],
    ["at the vertices", signed, 0.2],
    ["successive constraint", rotating, 0.25],
    ["successive constraint", manyTerms, 0.25],
  ])("by %s lies below the dense eigenvalue, and near it", async (method, build, share) => {
    const model = build();
    const { system, coercivity } = await analyse(model, float64);
    expect(coercivity.method).toContain(method);
    const random = seededRandom(5);
    const ratios = Array.from({ length: 100 }, () => {
      const s = coefficientsAt(
        system,
        coercivity.stiffness.deviations,
        model.parameters.map((one) => draw(one, random)),
      );
      const pencil = inverse(dense(coercivity.metric)).mmul(dense(operatorAt(coercivity.stiffness, s)));
      return coercivityAt(coercivity, s) / Math.min(...new EigenvalueDecomposition(pencil).realEigenvalues);
    });
    expect(Math.max(...ratios)).toBeLessThanOrEqual(1);
    expect(Math.min(...ratios)).toBeGreaterThan(share);
  });

  test.each([
    ["steady", {}],
    ["transient", { time }],
  ])("certifies a %s model whose coefficients change sign", async (_, more) => {
    const model = rotating(more);
    const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f" });
    expect(toleranceMet).toBe(true);
    expect(verify(model, bytes, { steps: 2000 }).passed).toBe(true);
  });
});

describe("a model that cannot be certified is refused with the reason", () => {
  const stiffness = [{ matrix: conduction }, { matrix: film }];
  const massive = (mass, more = {}) => rod({ size, time, system: { mass, stiffness }, ...more });
  const density = (declared) => ({ parameters: { density: { range: [1, 2], ...declared } } });
  const singular = [{ matrix: diagonal((i) => i % 2) }];
  const midpoint = { time: { ...time, scheme: "crank-nicolson" } };
  test.each([
    [
      () => rod({ size, h: { range: [-1, 2] } }),
      /loses coercivity inside its range, near h = -?(0|0\.0000\d+|\d\.?\d*e-\d+):/,
    ],
    [() => rod({ size, h: { range: [0, 2] }, time }), /loses coercivity inside its range, near h = /],
    [
      () => withStiffness({ x: { range: [0, 4] } }, [{ matrix: diagonal(() => 1), times: "(x - 2.7)^2 - 0.01" }]),
      /loses coercivity inside its range, near x = 2\.6:/,
    ],
    [
      () =>
        withStiffness(
          {},
          stiffness.map((term) => ({ ...term, times: -1 })),
        ),
      /unstable.*add "times: -1"/,
    ],
    [() => withStiffness({}, [{ matrix: conduction }], { time }), /singular, at row \d+\. Give every part/],
    [
      () => withStiffness({}, [{ matrix: diagonal((i) => (i === 3 ? -1 : 1)) }], { time }),
      /unstable or not coercive.*row 4/,
    ],
    [() => massive([{ matrix: capacity, times: "density" }], density({})), /mass depends on "density".*fixed: true/],
    [
      () => massive([{ matrix: capacity, times: "density" }], { ...density({ fixed: true }), ...midpoint }),
      /backward Euler only/,
    ],
    [() => massive(singular, midpoint), /never damps an unknown that has no mass/],
    [() => massive([{ matrix: diagonal((i) => (i === 5 ? -1 : 1)) }]), /singular or indefinite, at row 6/],
    [
      () => massive([{ matrix: matrixOf(size, (i, j) => Number(j >= i)), times: "density" }], density({ fixed: true })),
      /mass matrix is not symmetric/,
    ],
    [() => rod({ size, time: { step: 1e-14 } }), /steps to fade.*Use a longer step/],
  ])("case %#", async (build, message) => {
    await expect(async () => compile(build())).rejects.toThrow(message);
  });

  test.each([
    ["Crank-Nicolson", () => rod({ size, ...midpoint })],
    ["Crank-Nicolson with a parameter", () => rod({ size, h: {}, ...midpoint })],
    ["a singular mass", () => massive(singular)],
    [
      "a mass that depends on a fixed parameter",
      () => massive([{ matrix: capacity, times: "density" }], density({ fixed: true })),
    ],
  ])("but %s is certified", async (_, build) => {
    const model = build();
    const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f" });
    expect([toleranceMet, inspect(bytes).outputs[0].guarantee]).toEqual([true, "certified"]);
    expect(verify(model, bytes, { steps: 4000 }).passed).toBe(true);
  });
});

describe("training", () => {
  test("keeps 20 vectors on a heat operator orthonormal to 1e-12", async () => {
    const { inner } = (await analyse(rod({ size: 50 }), float64)).coercivity;
    const frame = new Frame(inner);
    for (let next = Float64Array.from(unit(50, 0)); frame.size < 20; next = frame.vectors.at(-1))
      frame.extend(inner.solve(next), 0);
    const overlaps = frame.images.flatMap((image, j) =>
      [...coordinates(frame.vectors, image)].map((entry, i) => Math.abs(entry - Number(i === j))),
    );
    expect(Math.max(...overlaps)).toBeLessThan(1e-12);
    expect(Math.max(...overlaps)).toBeLessThanOrEqual(frame.skew);
  });

  describe.each([
    ["steady", { h: {} }],
    ["modal", { time }],
    ["transient", { h: {}, time }],
  ])("of a %s model", (_, options) => {
    test("stops with the reason when float32 cannot reach the tolerance, and still proves its bounds", async () => {
      const model = rod({ ...options, hot: { tolerance: 1e-14 } });
      const { bytes, toleranceMet, summary } = await compile(model, { target: "cortex-m4f" });
      expect(toleranceMet).toBe(false);
      expect(summary).toMatch(/"hot" reaches ±.*not ±1e-14.*rounding of float32.*target linux/);
      expect(verify(model, bytes, { steps: 2000 }).outputs[0].violations).toBe(0);
    });

    test("gives the same bytes for the same seed", async () => {
      const [first, second] = [await compile(rod(options), { seed: 7 }), await compile(rod(options), { seed: 7 })];
      expect(first.bytes).toEqual(second.bytes);
    });

    test("does not depend on units", async () => {
      const inUnits = async (energy, kelvin, second) => {
        const matrices = rodMatrices(20);
        const model = defineModel({
          name: "rod",
          parameters: options.h && { h: { range: [0.5 * energy, 2 * energy] } },
          inputs: { power: { range: [0, kelvin] } },
          time: options.time && { step: time.step * second },
          system: {
            mass: options.time && [{ matrix: matrices.capacity, times: energy * second }],
            stiffness: [
              { matrix: matrices.conduction, times: energy },
              { matrix: matrices.film, times: options.h ? "h" : energy },
            ],
            load: [{ vector: unit(20, 0), input: "power", times: energy }],
          },
          outputs: { hot: { vector: unit(20, 0), tolerance: 0.02 * kelvin } },
        });
        const { bytes } = await compile(model, { target: "cortex-m4f" });
        const [{ violations, dutyBound }] = verify(model, bytes, { steps: 1000 }).outputs;
        return { size: inspect(bytes).basisSize, violations, bound: dutyBound / kelvin };
      };
      const plain = await inUnits(1, 1, 1);
      for (const scaled of [await inUnits(3e-17, 1e12, 1e-9), await inUnits(7e19, 1e-15, 3600)]) {
        expect([scaled.size, scaled.violations]).toEqual([plain.size, 0]);
        expect(Math.abs(scaled.bound - plain.bound)).toBeLessThan(0.1 * plain.bound + 1e-5);
      }
    });
  });

  test("stops at the budget of a small target, and says so", async () => {
    const { toleranceMet, summary, bytes } = await compile(
      rod({ size: 80, h: {}, time: { step: 1e-4 }, hot: { tolerance: 1e-3 } }),
      { target: "atmega328p" },
    );
    expect(toleranceMet).toBe(false);
    expect(summary).toMatch(/no larger model fits .* of atmega328p.*choose a larger target/);
    expect(inspect(bytes).cost.ram).toBeLessThanOrEqual(1280);
  });

  test.each([
    ["no load", { system: { load: [] } }],
    ["an output that is zero", { hot: { vector: new Array(20).fill(0) } }],
    ["no tolerance", { hot: { tolerance: undefined } }],
    ["a range of one point", { power: { range: [0, 0] } }],
  ])("copes with %s", async (_, odd) => {
    for (const options of [{}, { time }, { h: {}, time }]) {
      const model = rod({ ...options, ...odd });
      const { bytes, toleranceMet } = await compile(model);
      expect([toleranceMet, verify(model, bytes, { steps: 500 }).passed]).toEqual([true, true]);
    }
  });
});
