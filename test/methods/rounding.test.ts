import Decimal from "decimal.js";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { apply } from "../../compiler/affine/operator.js";
import { addScaled, dot, identity, product } from "../../compiler/dense/vector.js";
import { FadingSums } from "../../compiler/device/fading.js";
import { ReducedSolver } from "../../compiler/device/reduced-solver.js";
import { emitLoad, emitResidual } from "../../compiler/device/residual.js";
import { emitResults } from "../../compiler/device/results.js";
import { compile, defineModel } from "../../compiler/index.js";
import { Builder } from "../../compiler/program/builder.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { float32, float64 } from "../../compiler/program/precision.js";
import { analyse } from "../../compiler/reduction/analysis.js";
import { project } from "../../compiler/reduction/projection.js";
import { triangular } from "../../compiler/reduction/residual-factor.js";
import { SearchSpace } from "../../compiler/reduction/search-space.js";
import { Upper } from "../../compiler/rounding/upper.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { load } from "../../runtime/index.js";
import { beside, matrixOf, rod, worstRatio } from "./rod.js";

const Exact = Decimal.clone({ precision: 60 });
const exact = (x) => new Exact(x.toPrecision(60));

/** Loads a program whose step is `body`, with plain inputs and values. */
function running(precision, inputs, outputs, body) {
  const p = new Builder(precision, { inputs, outputs });
  const program = p.build({ step: () => body(p) });
  return load(
    encodeModel(
      {
        name: "probe",
        target: "linux",
        precision: precision.name,
        method: "probe",
        parameters: [],
        inputs: Array.from({ length: inputs }, (_, i) => ({ name: `x${i}`, range: [0, 1], accuracy: 0 })),
        outputs: Array.from({ length: outputs }, (_, i) => ({ name: `y${i}`, guarantee: "none" })),
        truthSize: 1,
        basisSize: 1,
        notes: [],
      },
      program,
    ),
  );
}

describe.each([float32, float64])("upper bounds in $name", (precision) => {
  test("are never below the exact value, also where products underflow", () => {
    const device = running(precision, 3, 2, (p) => {
      const [a, b, c] = [0, 1, 2].map((i) => Upper.magnitude(p, p.inputs.at(i)));
      p.values.at(0).set(
        a
          .times(b)
          .plus(c)
          .sqrt()
          .times(1 / 3)
          .over(p.inputs.at(2))
          .settled(),
      );
      p.values.at(1).set(
        Upper.norm(p, p.inputs)
          .plus(Upper.magnitude(p, p.inputs).weighed([[0.1, 0.7, 1e-3]]))
          .settled(),
      );
    });
    const reach = precision === float32 ? 70 : 530;
    const number = fc
      .tuple(
        fc.integer({ min: 2 ** 30, max: 2 ** 31 - 1 }),
        fc.oneof(fc.integer({ min: -1, max: 1 }), fc.integer({ min: -reach - 20, max: 20 })),
      )
      .map(([digits, exponent]) => precision.round((digits / 1.9e9) * 2 ** exponent));
    fc.assert(
      fc.property(number, number, number, (...row) => {
        device.inputs.set(row);
        device.step();
        const [a, b, c] = row.map(exact);
        const first = a
          .times(b)
          .plus(c)
          .sqrt()
          .times(exact(1 / 3))
          .div(c);
        const second = Exact.hypot(a, b, c)
          .plus(a.times(exact(0.1)))
          .plus(b.times(exact(0.7)))
          .plus(c.times(exact(1e-3)));
        return exact(device.values[0]).gte(first) && exact(device.values[1]).gte(second);
      }),
      { seed: 1, numRuns: 1500 },
    );
  });
});

describe("fading sums in float32", () => {
  test.each([1, 0.3, 1e-3, 2e-5, 1e-8])("stay just above the exact sum with a loss of %s", (loss) => {
    const device = running(float32, 1, 1, (p) => {
      const sums = new FadingSums(p, "sums", [loss]);
      sums.advance(Upper.magnitude(p, p.inputs));
      p.values.set(sums.read().settled());
    });
    const random = seededRandom(2);
    let [sum, least, most] = [0, Infinity, 0];
    for (let step = 0; step < 300_000; step++) {
      device.inputs[0] = Math.fround(step === 0 ? 1e4 : step < 200_000 ? 1e-4 * (1 + random()) : 0.7);
      device.step();
      sum = sum * (1 - loss) + device.inputs[0];
      least = Math.min(least, device.values[0] / sum);
      if (step > 100) most = Math.max(most, device.values[0] / sum);
    }
    expect(least).toBeGreaterThanOrEqual(1);
    expect(most).toBeLessThan(1.001);
  });
});

describe("the device's residual norms in float32", () => {
  /** The device solves the steady rod for each load, and bounds the residual of what it found. */
  async function probe(vectors, compression) {
    const size = 12;
    const { coercivity, ports } = await analyse(rod({ size, h: {} }), float32);
    const { inner, stiffness } = coercivity;
    const operators = [stiffness.base, stiffness.deviations[0].operator];
    const space = new SearchSpace(inner, operators, [ports.loads[0].vector], []);
    for (const vector of vectors(size)) space.extend(vector);
    const whole = project(space, identity(space.size), [0, 1]);
    const reaches = whole.blocks.map(({ inside }) => new Float64Array(inside.length).fill(1));
    const projection = triangular(whole, compression && { reaches, allowance: compression });
    const device = running(float32, 2, space.size + 2, (p) => {
      const solver = new ReducedSolver(p, "factor", projection.blocks.slice(0, 2));
      const [s, strength] = [p.inputs.at(0), p.inputs.at(1)];
      solver.factor([1, s]);
      const force = emitLoad(p, projection, strength);
      const a = solver.solve(force);
      const term = (q, coefficient) => {
        const image = p.variable(a.length);
        solver.multiplyInto(image, q, a);
        return { vector: a, magnitude: Upper.magnitude(p, a), inside: () => image, coefficient };
      };
      const { inside, outside } = emitResidual(p, projection, [
        term(0),
        term(1, { centre: s, radius: Upper.constant(p, 0) }),
        { vector: strength.negated(), magnitude: Upper.magnitude(p, strength), inside: () => force.negated() },
      ]);
      p.values.set(p.concat([inside.settled(), outside.settled(), a]));
    });
    const random = seededRandom(3);
    return Array.from({ length: 300 }, () => {
      const [s, strength] = [random(), random()].map(Math.fround);
      device.inputs.set([s, strength]);
      device.step();
      const x = product(space.basis.vectors, device.values.subarray(2), size);
      const residual = addScaled(apply(operators[0], x).value, apply(operators[1], x).value, s);
      addScaled(residual, ports.loads[0].vector.value, -strength);
      const inside = Math.hypot(...space.basis.vectors.map((vector) => dot(vector, residual)));
      const total = Math.sqrt(dot(residual, inner.solve(residual)));
      return { inside: inside / device.values[0], total: total / (device.values[0] + device.values[1]) };
    });
  }
  const powers = (count) => (size) =>
    Array.from({ length: count }, (_, k) => Float64Array.from({ length: size }, (_, i) => Math.cos((k * i) / 4)));

  test.each([
    ["a residual that is all rounding", identity, undefined, 0.01],
    ["a residual outside the basis", powers(3), undefined, 0.999],
    ["a factor that was compressed to nothing", powers(3), 1e9, 0.05],
  ])("cover %s", async (_, vectors, compression, sharpness) => {
    const ratios = await probe(vectors, compression);
    expect(Math.max(...ratios.map(({ inside }) => inside))).toBeLessThanOrEqual(1);
    expect(Math.max(...ratios.map(({ total }) => total))).toBeLessThanOrEqual(1);
    expect(Math.max(...ratios.map(({ total }) => total))).toBeGreaterThan(sharpness);
  });
});

test("the rounding of an output that cancels is covered in float32", async () => {
  const analysis = await analyse(rod({ size: 3 }), float32);
  const row = Float64Array.of(1000.1, -1000.3, 0.7);
  const device = running(float32, 3, 1, (p) => {
    const outcome = { state: p.inputs, errors: Upper.constant(p, 0), proven: p.constant(1) };
    emitResults(p, analysis, [{ row, slack: new Float64Array(3) }], outcome);
  });
  const random = seededRandom(6);
  const ratios = Array.from({ length: 500 }, () => {
    device.inputs.set([0, 0, 0].map(() => Math.fround(1 + random() / 100)));
    device.step();
    return Math.abs(device.values[0] - dot(row, device.inputs) * analysis.ports.outputs[0].unit) / device.bounds[0];
  });
  expect(Math.max(...ratios)).toBeLessThanOrEqual(1);
  expect(Math.max(...ratios)).toBeGreaterThan(0.03);
});

describe("a bound that is nothing but rounding, in float32", () => {
  test.each([
    ["steady", undefined, { h: { range: [1, 1] } }],
    ["modal", { step: 0.3 }, {}],
    ["transient", { step: 0.3 }, { h: { range: [1, 1] } }],
  ])(
    "covers the readings, the state and the output of a %s model, with little to spare",
    async (_, time, parameters) => {
      const one = matrixOf(1, () => 1);
      const model = defineModel({
        name: "lag",
        parameters,
        inputs: { u: { range: [0, 1] } },
        time,
        system: {
          mass: time && [{ matrix: one }],
          stiffness: [{ matrix: [[0.7]], times: parameters.h ? "h" : 1 }],
          load: [{ vector: [1.3], input: "u" }],
        },
        outputs: { y: { vector: [0.9] } },
      });
      const { step } = beside(model, (await compile(model, { target: "cortex-m4f" })).bytes);
      const random = seededRandom(4);
      const ratio = worstRatio(Array.from({ length: 3000 }, () => step(parameters.h ? [1, random()] : [random()])));
      expect(ratio).toBeLessThanOrEqual(1);
      expect(ratio).toBeGreaterThan(0.02);
    },
  );
});
