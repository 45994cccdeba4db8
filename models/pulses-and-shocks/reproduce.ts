import type { Figure, Size } from "../figures.js";
import { steadyFigures, transientBoundFigures } from "./bound-figures.js";
import { blackBoxFigures, humpFigures, nerveFigures, shockFigures } from "./estimate-figures.js";

export const name = "error-estimation-survey-feng";
export const paper =
  'Feng, Chellappa and Benner, "A posteriori error estimation for model order reduction of parametric systems"';

/** The default size is the paper's in one dimension. The full size adds a stand-in for its problem in the plane. */
export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const part of [nerveFigures, shockFigures, blackBoxFigures, transientBoundFigures, steadyFigures]) {
    figures.push(...(await part(size, report)));
  }
  return size === "full" ? [...figures, ...(await humpFigures(report))] : figures;
}
