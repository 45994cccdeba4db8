import { compile, inspect, truthModel } from "romlet/compiler";
import { load, Status } from "romlet/runtime";
import { expect, test } from "vitest";
import { seededRandom } from "../../compiler/verify/random.js";
import { ResonanceFinder } from "../../compiler/verify/resonances.js";
import { kinds, randomSwept } from "./random-model.js";

/** ROMLET_MODELS=2000 runs a longer search. */
const count = Number(process.env.ROMLET_MODELS ?? 14);

/** Across the band, at its ends, and on and beside each resonance. */
function frequenciesOf(model, random) {
  const [low, high] = model.parameters[0].range;
  const point = model.parameters.map(({ range }) => range[1]);
  const resonances = new ResonanceFinder(model, random).along({ axis: 0, point }, 6);
  const beside = ({ centre, width }) =>
    [0, width, -1e-5 * centre, 1e-3 * centre].map((step) => centre + step * random());
  const spread = Array.from({ length: 40 }, () => low + (high - low) * random() ** 4);
  return [low, high, ...spread, ...resonances.flatMap(beside)].filter((f) => f >= low && f <= high);
}

test.each(["cortex-m4f", "linux"])(
  `no bound fails on ${count} random swept models, on %s`,
  { timeout: 30_000 * count },
  async (target) => {
    const seen = { statuses: [0, 0, 0, 0, 0, 0], tightest: 0 };
    for (let index = 0; index < count; index++) {
      const seed = index + (target === "linux" ? 700_000 : 0);
      const [model, random] = [randomSwept(seed), seededRandom(seed)];
      const isUndamped = kinds[seed % kinds.length] === "undamped";
      const { bytes, summary } = await compile(model, { target, jobs: 1 });
      expect(inspect(bytes).method).toBe("response");
      expect(summary, `model ${seed}`).not.toMatch(/of no use/);
      if (!isUndamped) expect(summary, `model ${seed}`).not.toMatch(/inf/);
      const [device, truth] = [load(bytes), truthModel(model)];
      const readings = [...model.parameters, ...model.inputs];
      for (const f of frequenciesOf(model, random)) {
        const read = readings.map(({ range: [low, high] }, k) => (k === 0 ? f : low + (high - low) * random()));
        const missing = Math.floor(20 * random());
        const real = read.map((x, k) => (k === missing ? x : x + readings[k].accuracy * (random() < 0.5 ? -1 : 1)));
        device.inputs.set(read.map((x, k) => (k === missing ? Number.NaN : x)));
        const status = device.step();
        seen.statuses[status]++;
        if (!isUndamped) expect(status, `model ${seed} at ${f}`).toBe(missing < read.length ? Status.gap : Status.ok);
        if (status === Status.failed) continue;
        const exact = truth.step(real);
        for (let o = 0; o < exact.length; o += 2) {
          const share = Math.hypot(exact[o] - device.values[o], exact[o + 1] - device.values[o + 1]) / device.bounds[o];
          expect(share, `model ${seed} at ${f}`).toBeLessThanOrEqual(1);
          seen.tightest = Math.max(seen.tightest, share);
        }
      }
    }
    // The search must meet gaps and undamped resonances, and come close to some bound, or it shows little.
    for (const status of [Status.ok, Status.gap, Status.failed]) expect(seen.statuses[status]).toBeGreaterThan(2);
    expect(seen.tightest).toBeGreaterThan(0.9);
  },
);
