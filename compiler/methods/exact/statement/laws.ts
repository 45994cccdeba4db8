import { binary, constantExpression, type Expression, product } from "../../../expression/expression.js";
import { one } from "../../../physics/separate.js";
import type { Medium, Square } from "../problem.js";

/** A material law and its inverse, each as a sum of squares. */
export type Law = Pick<Medium, "stiffness" | "compliance" | "positives">;

const inverse = (e: Expression): Expression => binary("/", one, e);
const axis = (count: number, k: number): number[] => Array.from({ length: count }, (_, i) => Number(i === k));

export function diagonalLaw(entries: readonly Expression[]): Law {
  const squares = (coefficients: readonly Expression[]): Square[] =>
    coefficients.map((coefficient, k) => ({ coefficient, direction: axis(entries.length, k) }));
  return { stiffness: squares(entries), compliance: squares(entries.map(inverse)), positives: entries };
}

/** 2c·eₐe_b = c·(eₐ + e_b)² − c·eₐ² − c·e_b². */
export function crossSquares(coefficient: Expression, count: number, a: number, b: number): Square[] {
  const [first, second] = [axis(count, a), axis(count, b)];
  return [
    { coefficient, direction: first.map((entry, k) => entry + second[k]) },
    ...[first, second].map((direction) => ({ coefficient: product(-1, coefficient), direction })),
  ];
}

/** The matrix [[a, c], [c, b]]. */
export function tensorLaw(a: Expression, b: Expression, c: Expression): Law {
  const determinant = binary("-", binary("*", a, b), binary("^", c, constantExpression(2)));
  const squares = ([first, second, across]: readonly Expression[]): Square[] => [
    ...diagonalLaw([first, second]).stiffness,
    ...crossSquares(across, 2, 0, 1),
  ];
  return {
    stiffness: squares([a, b, c]),
    compliance: squares([b, a, product(-1, c)].map((entry) => binary("/", entry, determinant))),
    positives: [a, determinant],
  };
}

/** Hooke's law in a plane, between the strain (εxx, εyy, 2εxy) and the stress (σxx, σyy, σxy). */
export function planeLaw(young: Expression, poisson: Expression, planeStress: boolean): Law {
  const halfOver = (e: Expression): Expression => binary("/", young, product(2, e));
  const wide = binary("+", one, poisson);
  const shear = halfOver(wide);
  const bulk = halfOver(
    planeStress ? binary("-", one, poisson) : binary("*", wide, binary("-", one, product(2, poisson))),
  );
  const directions = [
    [1, 1, 0],
    [1, -1, 0],
    [0, 0, 1],
  ];
  const squares = (coefficients: readonly Expression[]): Square[] =>
    coefficients.map((coefficient, k) => ({ coefficient, direction: directions[k] }));
  return {
    stiffness: squares([bulk, shear, shear]),
    compliance: squares([product(4, bulk), product(4, shear), shear].map(inverse)),
    positives: [bulk, shear],
  };
}
