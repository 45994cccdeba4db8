import { type MatchingOptions, type Model, studyResponse, truthModel } from "romlet/compiler";
import { atLeast, atMost, type Figure, withinFactor } from "../figures.js";
import { largest, last } from "../variant.js";
import { between, compiledFigures, entriesOf, largestError, logGrid, modulus, violations } from "./checks.js";
import { copperWire, heatedPlate, rlcTree } from "./circuits.js";
import { cdPlayer, cdPlayerChannel, opticalFilter } from "./public-data.js";

/* `thinning` divides the numbers of the paper's training and check points. */

const relative = { tolerance: 1e-3, relative: true };

export async function plateFigures(thinning: number, side: number): Promise<Figure[]> {
  const [name, model] = ["Plate (stand-in)", heatedPlate(side)];
  const study = studyResponse(model);
  const [training, tests] = [600, 2100].map((count) => logGrid(1, 3, count / thinning));
  const rounds = study.match({ training, start: [1], bound: "coercive", moments: 1, ...relative });
  return [
    violations(name, study, rounds, tests),
    between(`${name}: iterations`, null, rounds.length, 1, 5),
    between(`${name}: order`, null, last(rounds).size, 4, 20),
    atMost(`${name}: relative bound`, null, last(rounds).bound, 1e-3),
    atMost(`${name}: relative error`, null, largestError(study, last(rounds), tests, true), 1e-4),
    ...(await compiledFigures(name, model, study, tests)),
  ];
}

export function wireFigures(thinning: number, tubes: number): Figure[] {
  const name = "Inductor (stand-in)";
  const study = studyResponse(copperWire(tubes));
  const [training, tests] = [1000, 2000].map((count) => logGrid(1, 10, count / thinning));
  const options = { start: [1], bound: "coercive", moments: 5, ...relative } as const;
  const [rounds, doubled] = [training, tests].map((points) => study.match({ ...options, training: points }));
  return [
    violations(name, study, rounds, tests),
    between(`${name}: iterations`, 4, rounds.length, 3, 6),
    atMost(`${name}: order`, 24, last(rounds).size, 48),
    atMost(`${name}: relative error`, 4e-8, largestError(study, last(rounds), tests, true), 1e-6),
    between(`${name}: more iterations with twice the training points`, 0, doubled.length - rounds.length, 0, 0),
  ];
}

export async function filterFigures(thinning: number): Promise<Figure[]> {
  const [name, model] = ["Optical filter", opticalFilter()];
  const study = studyResponse(model);
  const [training, tests] = [600, 2100].map((count) => logGrid(1, 3, count / thinning));
  const rounds = study.match({ training, start: [1], bound: "coercive", moments: 1, ...relative });
  return [
    violations(name, study, rounds, tests),
    between(`${name}: iterations`, 5, rounds.length, 3, 7),
    atMost(`${name}: order`, 12, last(rounds).size, 24),
    atMost(`${name}: relative bound`, 8.7e-4, last(rounds).bound, 1e-3),
    atMost(`${name}: relative error`, 9.3e-8, largestError(study, last(rounds), tests, true), 1e-6),
    ...(await compiledFigures(name, model, study, tests)),
  ];
}

export async function treeFigures(thinning: number, levels: number): Promise<Figure[]> {
  const [name, model] = ["RLC tree (stand-in)", rlcTree(levels)];
  const study = studyResponse(model);
  const [training, tests] = [900, 2700].map((count) => logGrid(3, 9, count / thinning));
  const options: MatchingOptions = { training, start: [0], bound: "inf-sup", moments: 5, tolerance: 1e-3 };
  const [rounds, shared] = [false, true].map((sharedBasis) => study.match({ ...options, sharedBasis }));
  const [own, stalled] = [rounds, shared].map((all) => entriesOf(study, last(all), training));
  const vanishing = largest(stalled.map((entry) => modulus(entry.correction)));
  const [ownDual, sharedDual] = [own, stalled].map((all) => largest(all.map(({ dualResidual }) => dualResidual)));
  // Both runs begin at the same point, so their first rounds have the same bases.
  const [corrected] = study.match({ ...options, bound: "corrected", tolerance: Number.MAX_VALUE });
  const block = truthModel(corrected.model());
  const mismatches = entriesOf(study, rounds[0], training).map(({ value, correction }, k) => {
    const [re, im] = block.step([...training[k], 1]);
    return Math.hypot(re - value.re - correction.re, im - value.im - correction.im) / Math.hypot(re, im);
  });
  return [
    violations(name, study, [...rounds, ...shared, corrected], tests),
    between(`${name}: iterations`, 7, rounds.length, 2, 6),
    atMost(`${name}: order`, 24, last(rounds).size, 66),
    atMost(`${name}: bound`, 6.64e-8, last(rounds).bound, 1e-3),
    atMost(`${name}: error`, 4.1e-8, largestError(study, last(rounds), tests, false), 1e-3),
    between(`${name}, one basis: iterations`, 84, shared.length, levels < 11 ? rounds.length : 4, 8),
    atLeast(`${name}, one basis: dual residual, over that with two`, null, sharedDual / ownDual, 100),
    atMost(`${name}, one basis: largest correction`, 0, vanishing, 1e-10),
    atMost(`${name}: block model against the corrected value, relative`, null, largest(mismatches), 1e-10),
    ...(await compiledFigures(name, model, study, tests)),
  ];
}

export async function cdPlayerFigures(): Promise<Figure[]> {
  const training = [[1], ...logGrid(1, 3, 199)];
  const tests = logGrid(1, 3, 577);
  const matched = async (name: string, model: Model): Promise<Figure[]> => {
    const study = studyResponse(model);
    const rounds = study.match({ training, start: [0], bound: "inf-sup", moments: 5, ...relative });
    const { size, bound } = last(rounds);
    return [
      violations(name, study, rounds, tests),
      atMost(`${name}: iterations`, 8, rounds.length, 12),
      atMost(`${name}: order`, 60, size, 119),
      atMost(`${name}: relative bound`, 1.27e-4, bound, 1e-3),
      atMost(`${name}: bound over error`, 2.9, bound / largestError(study, last(rounds), training, true), 100),
      ...(await compiledFigures(name, model, study, tests)),
    ];
  };
  const constants = training.map(studyResponse(cdPlayer()).infSup);
  return [
    withinFactor("CD player: least inf-sup constant", 0.2, Math.min(...constants), 1.5),
    withinFactor("CD player: largest inf-sup constant", 700, largest(constants), 1.5),
    ...(await matched("CD player, all channels", cdPlayer())),
    ...(await matched("CD player, first channel", cdPlayerChannel())),
  ];
}
