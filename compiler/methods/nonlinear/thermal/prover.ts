import { largest } from "../../../dense/vector.js";
import type { Interval } from "../../../expression/enclosure.js";
import type { Model } from "../../../model/model.js";
import type { Bench, Emitter, Fitted, Guarantee, Prover } from "../guarantee.js";
import type { Survey } from "../survey.js";
import { worstOf } from "../trial.js";
import { certificateOf } from "./certificate.js";
import { chatterFigures } from "./chatter.js";
import { lawsOf } from "./laws.js";
import { ThermalMonitor } from "./monitor.js";
import { type Setting, settingOf } from "./setting.js";

/** On the hard duty, the bound stays below this many times the largest that training met. */
const margin = 1.25;
const shares = [4, 1, 0.25, 0.06, 0.015];

function conditionOf({ laws }: Setting): string | undefined {
  const ranges = laws.flatMap((law) =>
    law.kind === "conduction" ? [{ key: law.term.key, line: law.term.place.line, ...law.domain }] : [],
  );
  const within = ({ low, high }: Interval): string => `from ${low} to ${high}`;
  const bounded = ranges.filter(({ high }) => high < Infinity);
  if (bounded.length === 0) return undefined;
  const parts = bounded.map(
    (range) => `${within(range)} in "${range.key}"${bounded.length > 1 && range.line ? ` of line ${range.line}` : ""}`,
  );
  return `the true temperature stays ${parts.join(", and ")}`;
}

/** Stations and rows of the residual take most of the flash. So each basis gets more only while its bound gains by them. */
function fitter(setting: Setting, survey: Survey, isProof: boolean): Guarantee["fit"] {
  const fitWith = ({ reduced, trial: tried }: Bench, share: number): Fitted => {
    const certificate = certificateOf(setting, reduced, survey, share);
    const emit: Emitter = (p, model) => new ThermalMonitor(p, model, certificate, isProof);
    const trial = tried(emit);
    const chatter = chatterFigures(setting, (scripts) => tried(emit, scripts));
    return { emit, trial, figures: worstOf(trial.figures).map((figure, o) => margin * Math.max(figure, chatter[o])) };
  };
  const excessOf = ({ figures }: Fitted): number => largest(figures.map((figure, o) => figure / setting.tolerances[o]));
  // A station of a conductivity costs a matrix, and one of radiation only a column.
  const first = setting.laws.some(({ kind }) => kind === "conduction") ? 0 : 3;
  /** By size. A basis starts from the share that the next smaller one needed. */
  const needed: number[] = [];
  return (bench) => {
    const size = bench.reduced.basis.vectors.length;
    let index = needed.slice(0, size).findLast((known) => known !== undefined) ?? first;
    let best = fitWith(bench, shares[index]);
    // A share far below the bound cannot be what keeps it wide.
    for (; index + 1 < shares.length && excessOf(best) > 1 && excessOf(best) < 100 * shares[index]; index++) {
      const finer = fitWith(bench, shares[index + 1]);
      if (!(excessOf(finer) < Math.max(1, 0.75 * excessOf(best)))) break;
      best = finer;
    }
    needed[size] = index;
    return best;
  };
}

function thermalBound(isGlobal: boolean): Prover {
  return async (model, survey, precision) => {
    const laws = lawsOf(model);
    if ("refusal" in laws) return laws;
    const setting = settingOf(model, laws, survey, precision, isGlobal);
    if ("refusal" in setting) return setting;
    const condition = conditionOf(setting);
    const cure =
      "A certified bound needs T limited in the conductivity, by min(max(T, low), high), to about that range.";
    return {
      name: "an energy bound",
      label: condition === undefined ? { guarantee: "certified" } : { guarantee: "conditional", condition },
      notes: condition === undefined ? [] : [cure],
      isOptional: true,
      fit: fitter(setting, survey, isGlobal),
    };
  };
}

/** For radiation, and conductivities that depend on the temperature: at every temperature, or else within a range. */
export function thermalBounds({ nonaffine = [] }: Model): Prover[] {
  const conducts = nonaffine.some(({ stiffness }) => stiffness.length > 0);
  return conducts ? [thermalBound(true), thermalBound(false)] : [thermalBound(true)];
}
