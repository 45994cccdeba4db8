import { compile, compileEnergy } from "romlet/compiler";
import { simulate } from "romlet/firmware-host";
import { load, Status } from "romlet/runtime";
import { expect } from "vitest";
import { evenPoints, snapshotPoints } from "../models/layer-and-beam/brackets.js";
import { exactEnergy, exactMean, layer } from "../models/layer-and-beam/layer.js";
import { testWith } from "./with-tools.js";

const test = testWith("avr");
const target = "atmega328p";

async function expectBracketedOnUno({ bytes, toleranceMet }, truthOf, widest) {
  expect(toleranceMet).toBe(true);
  const [board, reference] = [await simulate(bytes, { board: "uno" }), load(bytes)];
  for (const mu of evenPoints(layer(4), 13)) {
    for (const device of [board, reference]) {
      device.inputs[0] = mu;
      expect(device.step()).toBe(Status.ok);
    }
    expect([board.values, board.bounds]).toEqual([reference.values, reference.bounds]);
    expect(Math.abs(board.values[0] - truthOf(mu))).toBeLessThanOrEqual(board.bounds[0]);
    expect(board.bounds[0]).toBeLessThanOrEqual(widest);
  }
  const { flash, ram, worstStep } = board.usage();
  expect(flash).toBeLessThanOrEqual(20 * 1024);
  expect(ram).toBeLessThanOrEqual(1.25 * 1024);
  expect(worstStep).toBeLessThanOrEqual(800_000);
}

test("an Uno brackets the exact energy of the boundary layer with six vectors", async () => {
  const model = layer(128);
  const compiled = await compileEnergy(model, { target, snapshots: snapshotPoints(model, 6), degree: 2 });
  await expectBracketedOnUno(compiled, exactEnergy, 3e-6);
});

test("an Uno brackets its exact mean, from the model file", async () => {
  await expectBracketedOnUno(await compile(layer(16), { target }), exactMean, 1e-3);
});
