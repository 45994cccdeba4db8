import type { Figure, Size } from "../figures.js";
import { cdPlayerFigures, filterFigures, plateFigures, treeFigures, wireFigures } from "./frequency-figures.js";
import { gyroscopeFigures } from "./gyroscope-figures.js";
import { hasPublicData } from "./public-data.js";

export const name = "transfer-function-bounds-feng";
export const paper =
  'Feng, Antoulas and Benner, "Some a posteriori error bounds for reduced-order modelling of (non-)parametrized linear systems"';

/** What divides the numbers of points, and the sizes of the stand-ins. */
const sizes = {
  small: { thinning: 50, side: 12, tubes: 60, levels: 6, rows: 2, checks: [3, 1, 2] },
  default: { thinning: 10, side: 40, tubes: 200, levels: 11, rows: 4, checks: [12, 3, 5] },
  full: { thinning: 1, side: 40, tubes: 200, levels: 11, rows: 10, checks: [50, 5, 10] },
};

export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  const { thinning, side, tubes, levels, rows, checks } = sizes[size];
  const parts: Record<string, () => Figure[] | Promise<Figure[]>> = {
    "the plate": () => plateFigures(thinning, side),
    "the inductor": () => wireFigures(thinning, tubes),
    "the RLC tree": () => treeFigures(thinning, levels),
    "the gyroscope, below its resonance": () => gyroscopeFigures(rows, false, checks),
    ...(size !== "small" && { "the gyroscope, across its resonance": () => gyroscopeFigures(rows, true, checks) }),
    ...(size !== "small" &&
      hasPublicData && { "the optical filter": () => filterFigures(thinning), "the CD player": cdPlayerFigures }),
  };
  if (!hasPublicData) report("The optical filter and the CD player are skipped: ../shared/data is not there.");
  const figures: Figure[] = [];
  for (const [part, run] of Object.entries(parts)) {
    report(`Reducing ${part}`);
    figures.push(...(await run()));
  }
  return figures;
}
