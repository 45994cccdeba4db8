import { fileURLToPath } from "node:url";
import Decimal from "decimal.js";
import { chromium } from "playwright-core";
import { describe, expect, it, onTestFinished } from "vitest";
import { compile, defineModel, readModel, truthModel, verify } from "../../compiler/index.js";
import { estimateDiscretisation } from "../../compiler/verify/discretisation.js";
import { seededRandom } from "../../compiler/verify/random.js";
import { verificationPage } from "../../compiler/verify/report.js";
import { ResonanceFinder } from "../../compiler/verify/resonances.js";
import { formatVerification } from "../../compiler/verify/summary.js";
import { mayResonate } from "../../compiler/verify/sweeps.js";
import { findProgram } from "../../hw-tests/tools.js";
import { testWith } from "../../hw-tests/with-tools.js";
import { diagonalOf, modes, oscillatorFile, oscillatorModel } from "./oscillators.js";

const verified = (options, model = oscillatorModel()) => verify(model, oscillatorFile(options), { steps: 200 });

describe("verify on a complex model", () => {
  it("holds the complex distance against the radius, as one output", () => {
    const [inside, outside] = [0.7e-3, 0.72e-3].map((bias) => verified({ bias }));
    expect(inside.outputs).toMatchObject([{ name: "y", violations: 0 }]);
    expect(inside.outputs[0].largestError).toBeCloseTo(0.7e-3 * Math.SQRT2, 9);
    expect(inside.outputs[0].peak).toBeCloseTo(2.503, 2);
    expect([inside.passed, outside.passed]).toEqual([true, false]);
    expect(formatVerification(outside)).toMatch(/"y" violates its bound .*\(\S+ [+-] \S+i\) ± 0.001/);
  });

  it("finds a narrow resonance that the reduced model lacks", () => {
    const { cases } = verified({ own: modes.slice(0, 1) });
    const violated = cases.filter(({ outputs }) => outputs[0].violations > 0).map(({ name }) => name);
    expect(violated.filter((name) => name !== "worst of the search")).toEqual(["resonances"]);
  });

  it("gives the share of the range that has no bound", () => {
    const text = formatVerification(verify(oscillatorModel(), oscillatorFile({ hole: [1, 10 ** 0.5] })));
    // Half of the range, from 600 points.
    expect(Math.abs(Number(/evenly, ([\d.]+)% have none/.exec(text)[1]) - 50)).toBeLessThan(8);
  });

  it("allows no finite bound where the truth is singular", () => {
    const own = [modes[0], { square: 100, damping: 0, gain: 1e-30 }];
    const model = oscillatorModel(own);
    expect(verified({ own, hole: [9.9, 10] }, model).passed).toBe(true);
    expect(formatVerification(verified({ own: own.slice(0, 1) }, model))).toContain("the system is singular");
  });

  it("solves the truth to the last bits beside a resonance with a quality factor of 1e9", () => {
    const Precise = Decimal.clone({ precision: 60 });
    const exactly = (x) => new Precise(x.toPrecision(60));
    const w = Math.SQRT2 * (1 + 3e-10);
    const [re, im] = [exactly(2).minus(exactly(w).pow(2)), exactly(1e-9).times(exactly(w))];
    const wanted = [re, im.neg()].map((part) => part.div(re.pow(2).plus(im.pow(2))).toNumber());
    const found = truthModel(oscillatorModel([{ square: 2, damping: 1e-9, gain: 1 }])).step([w, 1]);
    for (const k of [0, 1]) expect(Math.abs(found[k] / wanted[k] - 1)).toBeLessThan(1e-15);
  });
});

describe("the search for resonances", () => {
  it.each([1, 2, 3])("finds thirty random modes over three decades, with seed %d", (seed) => {
    const random = seededRandom(seed);
    const centres = Array.from({ length: 30 }, () => 10 ** (3 * random())).sort((a, b) => a - b);
    const own = centres.map((w) => ({ square: w * w, damping: w * 10 ** (-3 - 3 * random()), gain: 1 }));
    const found = new ResonanceFinder(oscillatorModel(own, [1, 1000]), random).along({ axis: 0, point: [0] }, 150);
    const missed = own.filter(
      ({ damping }, k) => !found.some(({ centre }) => Math.abs(centre - centres[k]) < damping / 2),
    );
    expect([missed, found.length]).toEqual([[], 30]);
  });

  it("serves a real model too, if it is indefinite", () => {
    const shifted = (top) =>
      defineModel({
        name: "shifted",
        parameters: { k: { range: [0, top] } },
        system: {
          stiffness: [{ matrix: diagonalOf([4, 9, 49]) }, { matrix: diagonalOf([1, 1, 1]), times: "-k^2" }],
          load: [{ vector: [1, 1, 1] }],
        },
        outputs: { y: { vector: [1, 1, 1] } },
      });
    expect([1.9, 5].map((top) => mayResonate(shifted(top), seededRandom(1)))).toEqual([false, true]);
    const found = new ResonanceFinder(shifted(5), seededRandom(1)).along({ axis: 0, point: [0] }, 40);
    expect(found.map(({ centre }) => Number(centre.toFixed(8)))).toEqual([2, 3]);
  });
});

testWith("browser")("draws a Bode plot whose truth lies in its band", async () => {
  const [model, bytes] = [oscillatorModel(), oscillatorFile({ hole: [3, 3.5], bias: 5e-4 })];
  const page = verificationPage(model, bytes, verify(model, bytes, { steps: 200 }));
  const browser = await chromium.launch({ executablePath: findProgram("chromium") });
  onTestFinished(() => browser.close());
  const tab = await browser.newPage();
  const faults = [];
  tab.on("pageerror", (error) => faults.push(error));
  const spy =
    "<script>const drawn = []; uPlot = new Proxy(uPlot, { construct: (of, given) => (drawn.push(given[1]), new of(...given)) });</script>";
  await tab.setContent(page.replace('<script>"use strict"', `${spy}$&`), { timeout: 120_000 });
  const [gain, phase] = await tab.evaluate("drawn");
  for (const [xs, upper, lower, truth] of [gain, phase]) {
    const judged = xs.flatMap((_, k) => (truth[k] === null || upper[k] === null ? [] : [k]));
    expect(judged.length).toBeGreaterThan(50);
    expect(judged.filter((k) => !(lower[k] <= truth[k] && truth[k] <= upper[k]))).toEqual([]);
    expect(xs.filter((w, k) => (upper[k] === null) !== (w >= 3 && w <= 3.5))).toEqual([]);
  }
  expect(phase[4][phase[0].findIndex((w) => w >= 2)]).toBeCloseTo(-90, -1);
  expect(faults).toEqual([]);
});

it("certifies the cantilever in float32, and finds the mesh's error at its resonance", async () => {
  const model = readModel(fileURLToPath(new URL("../../models/cantilever/model.yaml", import.meta.url)));
  const { bytes, toleranceMet } = await compile(model, { target: "cortex-m4f" });
  const { passed, outputs } = verify(model, bytes, { steps: 40 });
  expect([toleranceMet, passed, outputs[0].unbounded]).toEqual([true, true, 0]);
  expect(estimateDiscretisation(model).mesh.errors[0]).toBeGreaterThan(outputs[0].peak / 2);
});
