import { InputError } from "../input-error.js";
import { meshTemplate } from "../physics/template.js";
import { readBytes } from "../readers/file.js";
import { isMatlab } from "../readers/matlab.js";
import { largestFile } from "../readers/matrix-limits.js";
import { matlabTemplate } from "./template.js";

/** A commented model file for a mesh or a MATLAB file, to be saved in `modelDirectory`. */
export function modelTemplate(path: string, modelDirectory: string, wantsFrequency = false): string {
  const bytes = readBytes(path, largestFile);
  if (/\.mtx(\.gz)?$/i.test(path) || /%MatrixMarket/i.test(bytes.toString("latin1", 0, 200))) {
    const cure = 'Name it and the others under "state-space" in a model file, as docs/matrices.md shows.';
    throw new InputError(`this is a single matrix, and init needs a mesh or a MATLAB file. ${cure}`, { file: path });
  }
  if (isMatlab(bytes) || /\.mat$/i.test(path)) return matlabTemplate(path, modelDirectory, wantsFrequency);
  if (!wantsFrequency) return meshTemplate(path, modelDirectory);
  const cure = 'Leave it out, and add "frequency" to the model file, as docs/frequency.md shows.';
  throw new InputError(`--frequency is for MATLAB files. ${cure}`, { file: path });
}
