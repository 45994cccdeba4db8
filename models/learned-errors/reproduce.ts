import type { Figure, Size } from "../figures.js";
import { classicalFigures } from "./classical-checks.js";
import { learnedFigures } from "./learned-checks.js";

export const name = "windowed-ls-apg-parish";
export const paper = 'Parish, "Multiscale modeling, high-order methods, and data-driven modeling"';

export async function reproduce(size: Size, report: (message: string) => void): Promise<Figure[]> {
  return [...(await learnedFigures(size, report)), ...classicalFigures(size, report)];
}
