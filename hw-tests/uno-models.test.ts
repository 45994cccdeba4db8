import { fileURLToPath } from "node:url";
import { compile, readModel } from "romlet/compiler";
import { simulate } from "romlet/firmware-host";
import { load, Status } from "romlet/runtime";
import { describe, expect } from "vitest";
import { createPlant } from "../compiler/truth/plant.js";
import { hardDuty } from "../compiler/verify/history.js";
import { hasSharedData, sharedPath } from "../test/shared-data.js";
import { testWith } from "./with-tools.js";

const test = testWith("avr");
const heatSink = fileURLToPath(new URL("../models/heat-sink/model.yaml", import.meta.url));

async function onUno(path) {
  const model = readModel(path);
  const { bytes, toleranceMet } = await compile(model, { target: "atmega328p" });
  expect(toleranceMet).toBe(true);
  return { model, bytes, board: await simulate(bytes, { board: "uno" }) };
}

/** Steps the plant and then the board, whose bounds must hold. */
function stepBoth(plant, board, actual) {
  const { readings, outputs } = plant.step(actual);
  board.inputs.set(readings);
  const status = board.step();
  for (const [i, truth] of outputs.entries()) {
    expect(Math.abs(truth - board.values[i])).toBeLessThanOrEqual(board.bounds[i]);
  }
  return { status, outputs };
}

async function expectCertifiedToHalfAKelvin(path, steps) {
  const { model, bytes, board } = await onUno(path);
  const [plant, reference] = [createPlant(model), load(bytes)];
  const fullPower = [...model.parameters.map(({ range }) => range[0]), ...model.inputs.map(({ range }) => range[1])];
  for (const row of [...hardDuty(model, steps, 7), ...Array(steps / 2).fill(fullPower)]) {
    expect(stepBoth(plant, board, row).status).toBe(Status.ok);
    expect(Math.max(...board.bounds)).toBeLessThanOrEqual(0.5);
    reference.inputs.set(row);
    reference.step();
    expect([board.values, board.bounds]).toEqual([reference.values, reference.bounds]);
  }
  expect(board.metadata.outputs.map(({ guarantee }) => guarantee)).toEqual(model.outputs.map(() => "certified"));
  return board.usage();
}

describe.skipIf(!hasSharedData)("the optical filter", () => {
  test("is certified to 0.5 K on an Uno in 16 KB of flash, 1 KB of RAM and 80,000 cycles a step", async () => {
    const { flash, ram, worstStep } = await expectCertifiedToHalfAKelvin(sharedPath("cases/optical-filter.yaml"), 600);
    expect(flash).toBeLessThanOrEqual(16 * 1024);
    expect(ram).toBeLessThanOrEqual(1024);
    expect(worstStep).toBeLessThanOrEqual(80_000);
  });
});

describe("the heat sink", () => {
  test("is certified to 0.5 K on an Uno in 20 KB of flash, 1.25 KB of RAM and a tenth of its time step", async () => {
    const { flash, ram, worstStep } = await expectCertifiedToHalfAKelvin(heatSink, 160);
    expect(flash).toBeLessThanOrEqual(20 * 1024);
    expect(ram).toBeLessThanOrEqual(1.25 * 1024);
    expect(worstStep).toBeLessThanOrEqual(800_000);
  });

  test("fills the Uno's budget, and no more, when asked for a tolerance out of reach", async () => {
    const model = readModel(heatSink);
    const outputs = model.outputs.map((output) => ({ ...output, tolerance: 1e-3 }));
    const board = await simulate((await compile({ ...model, outputs }, { target: "atmega328p" })).bytes, {
      board: "uno",
    });
    const plant = createPlant(model);
    for (const row of hardDuty(model, 40, 2)) {
      stepBoth(plant, board, row);
      expect(Math.max(...board.bounds)).toBeLessThan(0.05);
    }
    const { flash, ram } = board.usage();
    expect(flash).toBeLessThanOrEqual(20 * 1024);
    expect(ram).toBeLessThanOrEqual(1.25 * 1024);
    expect(ram).toBeGreaterThan(1024);
  });

  test("keeps its junction under a limit in closed loop on an Uno, while readings drop out", async () => {
    const { model, board } = await onUno(heatSink);
    const plant = createPlant(model, { seed: 3, dropouts: 0.02 });
    const junction = board.indexOf("junction");
    const steps = [];
    for (let airflow = 0.5; steps.length < 300; ) {
      steps.push({ airflow, ...stepBoth(plant, board, { power: 36, airflow }) });
      airflow = board.values[junction] + board.bounds[junction] < 35 ? 0.5 : 6;
    }
    // Without the fan, it passes 45 K in these steps.
    expect(Math.max(...steps.map(({ outputs }) => outputs[junction]))).toBeLessThan(38);
    expect(new Set(steps.map(({ airflow }) => airflow))).toEqual(new Set([0.5, 6]));
    expect(new Set(steps.map(({ status }) => status))).toEqual(new Set([Status.ok, Status.gap]));
  });
});
