import { describe, expect, test } from "vitest";
import { dot, identity } from "../../compiler/dense/vector.js";
import { compile, inspect } from "../../compiler/index.js";
import { inProcess } from "../../compiler/jobs/task.js";
import { Balancing } from "../../compiler/methods/modal/balanced.js";
import { certify, responsesOf } from "../../compiler/methods/modal/certificate.js";
import { modalDynamics } from "../../compiler/methods/modal/dynamics.js";
import { modalProgram } from "../../compiler/methods/modal/program.js";
import { drivesOf, KrylovSpace } from "../../compiler/methods/modal/surrogate.js";
import { Duals } from "../../compiler/methods/transient/certificate.js";
import { transientProgram } from "../../compiler/methods/transient/program.js";
import { transientSpace } from "../../compiler/methods/transient/train.js";
import { reduce } from "../../compiler/methods/transient/trial.js";
import { encodeModel } from "../../compiler/program/encode.js";
import { float32 } from "../../compiler/program/precision.js";
import { analyse } from "../../compiler/reduction/analysis.js";
import { DualMarch } from "../../compiler/reduction/dual-path.js";
import { memoryOf } from "../../compiler/reduction/memory.js";
import { load } from "../../runtime/index.js";
import { beside, matrixOf, rod, rodMatrices, unit, worstRatio } from "./rod.js";

// Each case is a history on which one term carries the bound. The bound must hold with that term, and fail without it.

const time = { step: 0.02 };
const zeroed = (term) => (typeof term === "number" ? 0 : Array.isArray(term) ? term.map(zeroed) : term.map(() => 0));
const cleared = (terms, name) => ({ ...terms, [name]: zeroed(terms[name]) });
const without = (certificate, name) =>
  certificate.remainder?.[name]
    ? { ...certificate, remainder: cleared(certificate.remainder, name) }
    : { ...certificate, outputs: certificate.outputs.map((output) => cleared(output, name)) };

async function expectNeeded(model, programOf, certificate, name, history, start) {
  const { metadata } = load((await compile(model, { target: "cortex-m4f" })).bytes);
  const ratioWith = (variant) => worstRatio(history(beside(model, encodeModel(metadata, programOf(variant)), start)));
  expect(ratioWith(certificate)).toBeLessThanOrEqual(1);
  expect(ratioWith(without(certificate, name))).toBeGreaterThan(1);
}

describe("each term of the reference-dual bound is needed", () => {
  const narrow = { range: [1, 1.0001] };
  const everything = (size) => identity(size);

  async function check(name, model, vectors, history, start) {
    const analysis = await analyse(model, float32);
    const space = transientSpace(analysis);
    for (const vector of vectors) space.extend(Float64Array.from(vector));
    const { projection, certificate, uniform } = reduce(
      analysis,
      space,
      new Duals(analysis, space),
      identity(space.size),
    );
    await expectNeeded(
      model,
      (variant) => transientProgram(analysis, projection, variant, uniform),
      certificate,
      name,
      history,
      start,
    );
  }

  test("the residual outside the basis", () =>
    check("outside", rod({ size: 6, h: narrow, time }), [[1, 1, 1, 1, 1, 1]], ({ run }) => run(300, [1, 1])));

  describe("the memory, where all of the error comes in through a coupling that the reference lacks,", () => {
    const coupled = (options) =>
      rod({
        size: 2,
        time,
        parameters: { h: { range: [-0.5, 0.5] }, g: { ...narrow, accuracy: options.accuracy } },
        system: {
          mass: [{ matrix: matrixOf(2, (i, j) => (i === j ? 0.01 + i : 0)) }],
          stiffness: [
            { matrix: matrixOf(2, (i, j) => Number(i + j === 0)) },
            { matrix: matrixOf(2, (i, j) => Number(i + j === 2)), times: "g" },
            { matrix: matrixOf(2, (i, j) => j - i), times: "h" },
          ],
          load: [{ vector: [0, 1], input: "power" }],
        },
        ...options.model,
      });

    test("from the residual", () => check("gain", coupled({}), [[1, 0]], ({ run }) => run(300, [0.5, 1, 1])));

    test("from the accuracy of an input", () =>
      check("gain", coupled({ model: { power: { accuracy: 0.1 } } }), everything(2), ({ run }) =>
        run(300, [0.5, 1, 0.599], [0.5, 1, 0.5]),
      ));

    test("from the accuracy of a parameter", () =>
      check("gain", coupled({ accuracy: 0.1 }), everything(2), ({ run }) => run(300, [0.5, 0.901, 1], [0.5, 1, 1])));

    test("from the start", () =>
      check(
        "gain",
        coupled({ model: { initial: { within: 1 } } }),
        everything(2),
        ({ run }) => run(50, [0.5, 1, 0]),
        Float64Array.of(0, 0.999),
      ));
  });

  test.each(["backward-euler", "crank-nicolson"])(
    "the gain, for what a coarse path misses of the dual under %s",
    async (scheme) => {
      const analysis = await analyse(rod({ size: 6, time: { ...time, scheme } }), float32);
      const { coercivity, ports, decay } = analysis;
      const [{ vector: force, norm }] = ports.loads;
      const [{ vector: output, unit: outputUnit }] = ports.outputs;
      const { segments, gain } = new DualMarch(analysis, 2).path(output);
      // A residual that has stood for ever leaves the steady error, which is 2 on this rod.
      let [alongPath, before] = [0, 0];
      for (const { stride, knots } of segments) {
        const values = knots.map(({ image }) => dot(coercivity.inner.solve(image), force.value));
        const [from, to] = [values.length > 1 ? values[0] : before, values.at(-1)];
        alongPath += stride * from + (to - from) * ((stride - 1) / 2 + decay.implicitness);
        before = to;
      }
      const { weight, loss } = memoryOf(decay);
      const share = Math.abs(2 / outputUnit - alongPath) / (gain * norm * Math.sqrt(weight / loss));
      expect(share).toBeLessThanOrEqual(1);
      expect(share).toBeGreaterThan(0.001);
    },
  );

  test("the residual inside the basis, here from an uncertain mass", () => {
    const { capacity } = rodMatrices(4);
    const h = { range: [1, 1.0001], accuracy: 0.005, fixed: true };
    const system = {
      mass: [{ matrix: capacity, times: "h" }],
      stiffness: [{ matrix: matrixOf(4, (i, j) => Number(i === j)) }],
    };
    return check("inside", rod({ size: 4, h, time, system }), everything(4), ({ run }) => run(20, [1.0049, 1], [1, 1]));
  });

  test("the accuracy of a parameter", () =>
    check("terms", rod({ size: 4, h: { ...narrow, accuracy: 0.005 }, time }), everything(4), ({ run }) =>
      run(600, [0.9951, 1], [1, 1]),
    ));

  test("the accuracy of an input", () =>
    check("loads", rod({ size: 4, h: narrow, power: { accuracy: 0.1 }, time }), everything(4), ({ run }) =>
      run(300, [1, 0.599], [1, 0.5]),
    ));

  test("a start that is uncertain in each unknown", () =>
    check(
      "startWidth",
      rod({ size: 4, h: narrow, time, initial: { within: 1 } }),
      everything(4),
      ({ run }) => run(50, [1, 0]),
      new Float64Array(4).fill(0.999),
    ));

  test("a start that the basis cannot represent", () =>
    check("startEnergy", rod({ size: 4, h: narrow, time, initial: { value: 1 } }), [unit(4, 3)], ({ run }) =>
      run(1, [1, 0]),
    ));
});

describe("each term of the impulse-response bound is needed", () => {
  async function check(name, model, { limit = 400, size }, history, start) {
    const analysis = await analyse(model, float32);
    const krylov = new KrylovSpace(analysis, drivesOf(analysis));
    await krylov.sweep(limit, inProcess);
    const surrogate = krylov.surrogate(1e-12);
    const paths = [new DualMarch(analysis, 0.05).path(analysis.ports.outputs[0].vector)];
    const modes = size ? new Balancing(surrogate.modes, [1], [1]).truncated(size) : surrogate.modes;
    const certificate = certify(analysis, paths, surrogate, responsesOf(surrogate.modes), modes);
    await expectNeeded(
      model,
      (variant) => modalProgram(analysis, modalDynamics(modes, float32), variant),
      certificate,
      name,
      history,
      start,
    );
  }

  test("the error's impulse response", () =>
    check("errors", rod({ size: 4, time }), { size: 1 }, ({ run }) => run(300, [1])));

  test("what the surrogate misses", () => check("remainders", rod({ time }), { limit: 2 }, ({ run }) => run(300, [1])));

  test("the accuracy of an input", () =>
    check("radii", rod({ size: 4, power: { accuracy: 0.1 }, time }), {}, ({ run }) => run(300, [0.599], [0.5])));

  test("an uncertain start", () =>
    check(
      "startWidth",
      rod({ size: 4, time, initial: { within: 1 } }),
      {},
      ({ run }) => run(50, [0]),
      new Float64Array(4).fill(0.999),
    ));

  test("the rounding of a mode that rings", () => {
    const system = {
      mass: [{ matrix: [[7e-6]] }],
      stiffness: [{ matrix: [[1.3]] }],
      load: [{ vector: [1], input: "power" }],
    };
    const model = rod({ size: 1, time: { ...time, scheme: "crank-nicolson" }, system });
    return check("exposures", model, {}, ({ step }) => Array.from({ length: 5000 }, (_, k) => step([k % 2])));
  });

  test("the modes that stood still through a restart", () =>
    check("exposures", rod({ size: 4, time }), {}, ({ run, truth, device }) => {
      run(300, [50]);
      for (let step = 0; step < 100; step++) truth.step([0]);
      device.restore(device.save(), 100 * time.step);
      // The filters on the input's own size still hold the long run, but they weigh only the error of the reduction.
      return run(20, [0]);
    }));
});

describe("each term of the primal-dual bound is needed", () => {
  const ratioOf = async (model, row, readings) => {
    const { bytes } = await compile(model, { target: "cortex-m4f" });
    return { size: inspect(bytes).basisSize, ratio: worstRatio([beside(model, bytes).step(row, readings)]) };
  };

  // The bound is sharp in each of these, so no other term can stand in for the one that carries it.
  test.each([
    ["the product of the residuals", { h: {}, hot: { tolerance: 100 } }, [2, 1], [2, 1]],
    ["the accuracy of an input", { h: {}, power: { accuracy: 0.1 } }, [1, 0.599], [1, 0.5]],
    ["the accuracy of a parameter", { h: { accuracy: 0.01 } }, [0.5 - 0.0099, 1], [0.5, 1]],
  ])("%s", async (_, options, row, readings) => {
    const { ratio } = await ratioOf(rod(options), row, readings);
    expect(ratio).toBeGreaterThan(0.5);
    expect(ratio).toBeLessThanOrEqual(1);
  });
});
