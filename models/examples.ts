import { heatSinkFiles } from "./heat-sink/generate.js";
import { heatedChannelFiles } from "./heated-channel/generate.js";
import { thermalBlockFiles } from "./thermal-block/generate.js";

/** For each folder, the text of its generated files by name. */
export const examples: Record<string, () => Record<string, string>> = {
  "heat-sink": heatSinkFiles,
  "thermal-block": thermalBlockFiles,
  "heated-channel": heatedChannelFiles,
};
