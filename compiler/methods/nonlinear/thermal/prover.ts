import type { Interval } from "../../../expression/enclosure.js";
import type { Model } from "../../../model/model.js";
import type { Guarantee, Prover } from "../guarantee.js";
import { worstOf } from "../trial.js";
import { certificateOf } from "./certificate.js";
import { chatterFigures } from "./chatter.js";
import { lawsOf } from "./laws.js";
import { ThermalMonitor } from "./monitor.js";
import { type Setting, settingOf } from "./setting.js";

/** On the hard duty, the bound stays below this many times the largest that training met. */
const margin = 1.25;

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

function thermalBound(isGlobal: boolean): Prover {
  return async (model, survey, precision) => {
    const laws = lawsOf(model);
    if ("refusal" in laws) return laws;
    const setting = settingOf(model, laws, survey, precision, isGlobal);
    if ("refusal" in setting) return setting;
    const condition = conditionOf(setting);
    const fit: Guarantee["fit"] = ({ reduced, trial: tried }) => {
      const certificate = certificateOf(setting, reduced, survey);
      const emit: ReturnType<Guarantee["fit"]>["emit"] = (p, read) =>
        new ThermalMonitor(p, read, certificate, isGlobal);
      const trial = tried(emit);
      const chatter = chatterFigures(setting, (scripts) => tried(emit, scripts));
      return { emit, trial, figures: worstOf(trial.figures).map((figure, o) => margin * Math.max(figure, chatter[o])) };
    };
    const cure =
      "A certified bound needs T limited in the conductivity, by min(max(T, low), high), to about that range.";
    return {
      name: "an energy bound",
      label: condition === undefined ? { guarantee: "certified" } : { guarantee: "conditional", condition },
      notes: condition === undefined ? [] : [cure],
      isOptional: true,
      fit,
    };
  };
}

/** For radiation, and conductivities that depend on the temperature: at every temperature, or else within a range. */
export function thermalBounds({ nonaffine = [] }: Model): Prover[] {
  const conducts = nonaffine.some(({ stiffness }) => stiffness.length > 0);
  return conducts ? [thermalBound(true), thermalBound(false)] : [thermalBound(true)];
}
