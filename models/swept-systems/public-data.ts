import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineModel, type Model } from "romlet/compiler";

const directory = fileURLToPath(new URL("../../../shared/data", import.meta.url));

/** The two benchmarks below are read from beside the checkout, and left out where they are not there. */
export const hasPublicData = existsSync(directory);

const sweep = { parameters: { f: { range: [0, 1000] as [number, number], unit: "Hz" } }, frequency: "f" };

export function cdPlayer(): Model {
  return defineModel(
    {
      name: "cd-player",
      ...sweep,
      inputs: { u1: { range: [-1, 1] }, u2: { range: [-1, 1] } },
      "state-space": { file: "slicot/CDplayer.mat", A: "A", B: "B", C: "C" },
      outputs: { y1: {}, y2: {} },
    },
    { directory },
  );
}

/** The channel from the first input to the first output. */
export function cdPlayerChannel(): Model {
  return defineModel(
    {
      name: "cd-player",
      ...sweep,
      inputs: { u1: { range: [-1, 1] } },
      "state-space": { file: "slicot/CDplayer.mat", A: "A", B: "B", C: "C", inputs: ["u1", 0] },
      outputs: { y1: { row: 1 } },
    },
    { directory },
  );
}

export function opticalFilter(): Model {
  const [E, A, B, C] = [..."EABC"].map((letter) => `optical-filter/filter2D.${letter}`);
  return defineModel(
    {
      name: "optical-filter",
      ...sweep,
      inputs: { heater: { range: [0, 1], unit: "mW" } },
      "state-space": { E, A, B, C },
      outputs: { t1: {}, t2: {}, t3: {}, t4: {}, t5: {} },
    },
    { directory },
  );
}
