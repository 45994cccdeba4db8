import { studyResponse } from "romlet/compiler";
import { atMost, type Figure } from "../figures.js";
import { last } from "../variant.js";
import { entriesOf, largestError, type Points, violations } from "./checks.js";
import { gyroscope } from "./gyroscope.js";

/** The product of some scattered values of each parameter, from the multiples of an irrational number. */
function productGrid(ranges: readonly (readonly number[])[], counts: readonly number[], stride: number): Points {
  return ranges.reduce<Points>(
    (points, [low, high], axis) =>
      points.flatMap((point) =>
        Array.from({ length: counts[axis] }, (_, k) => [...point, low + (high - low) * (((k + 1) * stride) % 1)]),
      ),
    [[]],
  );
}

/** `counts` are the numbers of frequencies, rates and lengths among the check points. */
export function gyroscopeFigures(rows: number, isResonant: boolean, counts: readonly number[]): Figure[] {
  const name = `Gyroscope (stand-in), ${isResonant ? "across" : "below"} its resonance`;
  const model = isResonant ? gyroscope(rows, [0.01, 0.1], 0.5) : gyroscope(rows, [0.002, 0.02], 0);
  const study = studyResponse(model);
  const ranges = model.parameters.map(({ range }) => range);
  const [training, tests] = [productGrid(ranges, [10, 3, 5], Math.SQRT2), productGrid(ranges, counts, Math.PI)];
  const options = { training, tolerance: 1e-2, relative: true };
  const [first, second] = [1, 2].map((moments) => study.match({ ...options, bound: "inf-sup", moments }));
  const corrected = study.match({ ...options, bound: "corrected", moments: 1 });

  // Both runs begin at the same point, so their first rounds have the same bases.
  const [plain, better] = [first, corrected].map((rounds) => entriesOf(study, rounds[0], tests));
  const wider = better.filter(({ bound }, k) => !(bound <= plain[k].bound)).length;
  // A slender beam is ill-conditioned. The norm of its matrix is below 8.
  const rounding = (8 * Number.EPSILON) / Math.min(...tests.map(study.infSup));
  return [
    violations(name, study, [...first, ...second, ...corrected], tests, rounding),
    atMost(`${name}: order with R₀ and R₁`, 210, last(first).size, last(second).size - 1),
    atMost(`${name}: order with R₀ to R₂`, 804, last(second).size, model.complex?.size ?? 0),
    atMost(`${name}: relative error with R₀ and R₁`, null, largestError(study, last(first), tests, true), 1e-2),
    atMost(`${name}: corrected bounds that are wider`, 0, wider, 0),
  ];
}
