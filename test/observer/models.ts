import { createPlant, defineModel, type Model, type ModelDefinition } from "../../compiler/index.js";
import type { RuntimeModel } from "../../runtime/index.js";

/** A die on a heat sink with a film coefficient h. Only the sink has a sensor. `more` replaces keys. */
export function heatsink(more: object = {}): Model {
  return defineModel({
    name: "heatsink",
    parameters: { h: { range: [10, 80], scale: "log" } },
    inputs: { load: { range: [0, 40] }, t_air: { range: [283, 318] } },
    time: { step: 1 },
    initial: { value: "t_air" },
    network: {
      nodes: { die: { capacity: 2, power: "load" }, sink: { capacity: 60 }, air: { temperature: "t_air" } },
      links: [
        { between: ["die", "sink"], resistance: 0.8 },
        { between: ["sink", "air"], conductance: "0.03 * h" },
      ],
    },
    outputs: { junction: { node: "die" }, sink: { measured: { accuracy: 0.2 } } },
    ...more,
  } as ModelDefinition);
}

/** An aluminium plate with a chip in one corner, cooled along its top. The sensor is at the far end. */
export function plate(more: object = {}): Model {
  return defineModel({
    name: "plate",
    mesh: {
      grid: { x: { from: 0, to: 60, cells: 12 }, y: { from: 0, to: 10, cells: 4 } },
      groups: { chip: { x: [0, 10], y: [0, 5] }, rim: { x: [30, 60] } },
      unit: "mm",
      thickness: 0.05,
    },
    physics: "heat",
    parameters: { h: { range: [100, 800], scale: "log" } },
    inputs: { load: { range: [0, 40] }, t_air: { range: [283, 318] } },
    time: { step: 1 },
    initial: { value: "t_air" },
    regions: { body: { conductivity: 150, density: 2700, heat_capacity: 900 }, chip: { power: "load" } },
    boundaries: { ymax: { convection: "h", ambient: "t_air" } },
    outputs: { junction: { mean: "chip" }, sink: { at: [60, 0], measured: { accuracy: 0.2 } } },
    ...more,
  } as ModelDefinition);
}

export const loadAt = (step: number): number => [30, 12, 38, 20][Math.floor(step / 70) % 4];

export interface Moment {
  readonly status: number;
  readonly values: number[];
  readonly bounds: number[];
  readonly errors: number[];
  readonly truth: number[];
}

type Row = Record<string, number>;

/** Steps a device beside the plant. It reads the plant's sensors, but for what `told` gives in their place. */
export function follow(
  model: Model,
  device: Pick<RuntimeModel, "inputs" | "indexOf" | "step" | "values" | "bounds" | "errors">,
  steps: number,
  actual: (step: number) => Row,
  told: (step: number) => Row = () => ({}),
): Moment[] {
  const plant = createPlant(model);
  const measured = model.outputs.filter((output) => output.measured).map(({ name }) => `${name}_measured`);
  const names = [...model.parameters, ...model.inputs].map(({ name }) => name).concat(measured);
  return Array.from({ length: steps }, (_, k) => {
    const { readings, outputs } = plant.step(actual(k));
    const row = { ...Object.fromEntries(names.map((name, i) => [name, readings[i]])), ...told(k) };
    for (const [name, value] of Object.entries(row)) {
      if (!model.observer?.track.includes(name)) device.inputs[device.indexOf(name)] = value;
    }
    const status = device.step();
    const [values, bounds, errors, truth] = [device.values, device.bounds, device.errors, outputs].map((x) => [...x]);
    return { status, values, bounds, errors, truth };
  });
}
