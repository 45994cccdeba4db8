import type { Figure, Size } from "../figures.js";
import { conductionFigures, fourSourceFigures, movingSourceFigures } from "./conduction-figures.js";
import { deviceFigures, skewFigures, squareFigures, tubeFigures } from "./resonance-figures.js";
import { antennaFigures, ductFigures, scattererFigures } from "./stand-in-figures.js";

export const name = "time-harmonic-edel";
export const paper =
  'Edel, "Reduced basis method for parameter-dependent linear equations. Application to time-harmonic problems in electromagnetism and in aeroacoustics"';

export const parts = {
  "P1, a tube": tubeFigures,
  "P2, a moving conductivity": conductionFigures,
  "P2, four sources": fourSourceFigures,
  "P2, a moving source": movingSourceFigures,
  "P3, a resonant square": squareFigures,
  "P3, not self-adjoint": skewFigures,
  "P3, compiled": deviceFigures,
  "P4, stand-in antennas": antennaFigures,
  "P5, the sphere's kernels and a stand-in circle": scattererFigures,
  "P6, a stand-in duct": ductFigures,
};

export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const [title, part] of Object.entries(parts)) {
    report(title);
    figures.push(...(await part(size, report)));
  }
  return figures;
}
