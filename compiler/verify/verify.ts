import { inspect } from "../inspect.js";
import { Reference } from "../methods/exact/reference.js";
import type { Model } from "../model/model.js";
import { loadCompiled } from "../readers/compiled.js";
import { type Coverage, measureCoverage } from "../statistics/coverage.js";
import { truthModel } from "../truth/truth-model.js";
import { checkBelonging } from "./belonging.js";
import { type Case, verificationCases } from "./cases.js";
import { allowanceOf, budgetOf, effortOf, scaled } from "./effort.js";
import { seededRandom } from "./random.js";
import { type Search, searchViolations } from "./search.js";
import { mayResonate, sweepCases } from "./sweeps.js";
import type { OutputVerdict } from "./tally.js";
import { type CaseResult, type Snapshot, Trial } from "./trial.js";

export interface VerifyOptions {
  readonly seed?: number;
  /** About how many steps the cases take in all. The search takes half as many again. By default, set by their cost. */
  readonly steps?: number;
  /** What messages call the compiled file. */
  readonly file?: string;
  readonly onProgress?: (progress: { readonly stage: string; readonly message: string }) => void;
}

export interface Verification {
  /** No violation, no false mismatch, no missed tolerance, and no interval far below its level. */
  readonly passed: boolean;
  /** Of all cases. */
  readonly steps: number;
  /** Steps with the status `mismatch`, though every measured output was within its accuracy of the truth. */
  readonly falseMismatches: number;
  /** Steps with the status `failed`. */
  readonly failures: number;
  readonly outputs: readonly OutputVerdict[];
  /** The last repeats the worst that the search found. */
  readonly cases: readonly CaseResult[];
  readonly search: Search;
  /** For each output that has a statistical interval. */
  readonly coverage: readonly Coverage[];
  /** Present if the bounds are against the exact solution: what stood in for it, and how far each output of that may be off. */
  readonly reference?: { readonly description: string; readonly doubts: readonly number[] };
  /** In a model with a mesh: where the first output peaked, and the worst step of the search. */
  readonly snapshots: { readonly peak?: Snapshot; readonly worst?: Snapshot };
}

export const searchCase = "worst of the search";

/** Sets these histories apart from any that training drew from the same seed. */
const seedOffset = 0x5eed_0ff5;

/** Holds a compiled file against the truth model on unseen cases. Throws an InputError if they do not belong together. */
export function verify(model: Model, bytes: Uint8Array, options: VerifyOptions = {}): Verification {
  const { seed = 1, steps, file, onProgress } = options;
  const device = loadCompiled(bytes, file);
  checkBelonging(model, device.metadata, file);
  // Unrefined, a step errs by a tiny share of its increment, far below what float32 can resolve.
  const refine = device.metadata.precision === "float64" || model.time === undefined;
  if (model.exact) onProgress?.({ stage: "verify", message: "refining the mesh for a reference" });
  const reference = model.exact && new Reference(model, model.exact, device.metadata);
  const effort = reference?.effort ?? effortOf(model, refine, inspect(bytes, file).cost.operations);
  const usual = budgetOf(model, effort, (2 / 3) * allowanceOf(model), model.time ? 20_000 : 2000);
  const budget = steps === undefined ? usual : { steps, changes: Math.ceil(steps * (usual.changes / usual.steps)) };
  const random = seededRandom(seed ^ seedOffset);
  const trial = new Trial(model, device, reference ?? truthModel(model, { refine }), random);
  const run = (testCase: Case): CaseResult => {
    onProgress?.({ stage: "verify", message: testCase.name });
    return trial.run(testCase);
  };
  const resonates = !reference && mayResonate(model, seededRandom(seed));
  const drawn = resonates ? scaled(budget, 0.5) : budget;
  const cases = verificationCases(model, drawn.steps, random, drawn.changes).map(run);
  if (resonates) {
    onProgress?.({ stage: "verify", message: "finding the resonances" });
    cases.push(...sweepCases(model, drawn.steps, effort, random).map(run));
  }
  onProgress?.({ stage: "verify", message: "searching for violations" });
  const { search, histories, snapshot } = searchViolations(model, trial, scaled(budget, 0.5), random);
  if (histories.length > 0) cases.push(run({ name: searchCase, isHardDuty: false, runs: histories }));
  const { falseMismatches, failures, peak } = trial;
  const outputs = trial.tallies.map((tally) => tally.verdict());
  if (device.metadata.outputs[0].interval) onProgress?.({ stage: "verify", message: "measuring the coverage" });
  const coverage = measureCoverage(model, device, { steps: (model.time ? 3 : 1) * budget.steps, refine }, random);
  return {
    passed:
      falseMismatches === 0 &&
      coverage.every(({ held }) => held) &&
      outputs.every((o) => o.violations === 0 && o.toleranceHeld !== false),
    steps: cases.reduce((sum, result) => sum + result.steps, 0),
    falseMismatches,
    failures,
    outputs,
    cases,
    search,
    coverage,
    ...(reference && { reference: { description: reference.description, doubts: [...reference.largestDoubts] } }),
    snapshots: { peak, worst: snapshot },
  };
}
