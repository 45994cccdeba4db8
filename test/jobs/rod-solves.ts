import { InputError } from "../../compiler/input-error.js";
import { steadyTruth } from "../../compiler/methods/steady/snapshot.js";
import { findTarget } from "../../compiler/program/target.js";
import { analyse } from "../../compiler/reduction/analysis.js";
import { rod } from "../methods/rod.js";

/** The shared data of steady solves on a rod whose film coefficient varies. */
export async function rodTruth(size = 20) {
  return steadyTruth(await analyse(rod({ size, h: {} }), findTarget("linux").precision));
}

export const solveAt = (coefficient) => ({
  coefficients: [coefficient],
  weights: Float64Array.of(1, 0),
  transposed: false,
});

/** A solve that fails with an `InputError`. */
export const badSolve = solveAt(Number.NaN);

export async function inputErrorOf(promise) {
  const error = await promise.then(
    () => new Error("nothing was thrown"),
    (thrown) => thrown,
  );
  if (error instanceof InputError) return error;
  throw error;
}
