import { affineSystem } from "../affine/system.js";
import { InputError } from "../input-error.js";
import { checkAffine } from "../model/affine-only.js";
import type { Model } from "../model/model.js";
import { trainObserved } from "../observer/observer.js";
import { type Analysis, analyse, type TransientAnalysis } from "../reduction/analysis.js";
import { type Context, excessOf, fitsBudget, type Trained } from "../reduction/training.js";
import { NotCoercive } from "../stability/instability.js";
import { trainIndefinite, trainUnlessSlip } from "./indefinite/train.js";
import { trainModal } from "./modal/train.js";
import { mayResonate, mostProvenUnknowns, trainResonant } from "./resonant/train.js";
import { trainSteady } from "./steady/train.js";
import { trainTransient } from "./transient/train.js";

/** Up to this many unknowns, a model that is refused is refused at once, and its message stands alone. */
const quickSize = 10_000;

async function reduceCoercive(analysis: Analysis | TransientAnalysis, context: Context): Promise<Trained> {
  if (!("decay" in analysis)) return trainSteady(analysis, context);
  const { model, system, coercivity, decay } = analysis;
  if (coercivity.stiffness.deviations.length + decay.mass.deviations.length > 0) {
    return trainTransient(analysis, context);
  }
  const modal = await trainModal(analysis, context);
  if (modal?.stop === "tolerance" || modal?.stop === "budget") return modal;
  // Modes can ring for too long, or be too ill-conditioned, as under strong convection. The other bounds need none.
  const isSmall = model.system.size <= mostProvenUnknowns;
  const resonant = isSmall && mayResonate(system) ? trainResonant(system, context) : undefined;
  if (resonant?.stop === "tolerance") return resonant;
  const rank = ({ candidate }: Trained): number =>
    fitsBudget(candidate, context.target) ? excessOf(model, candidate.outlooks) : Infinity;
  const better = (best: Trained, other?: Trained): Trained => (other && rank(other) <= rank(best) ? other : best);
  return [resonant, modal].reduce(better, await trainTransient(analysis, context));
}

/** For a model in time whose coercivity is not proven. `refusal` says why it is not. */
function reduceResonant(model: Model, context: Context, refusal: InputError): Trained {
  const system = affineSystem(model, context.target.precision);
  const trained = mayResonate(system) ? trainResonant(system, context) : undefined;
  if (trained) return trained;
  const { constant, terms, place } = system.stiffness;
  if (!(refusal instanceof NotCoercive) || constant.symmetric) throw refusal;
  if (terms.length + (system.mass?.terms.length ?? 0) > 0) {
    const fault = "the system is unstable or not coercive, and then parameters in its matrices allow no bound in time";
    const cure = 'Check the signs of its terms. If it vibrates, give those parameters a "value", or use "frequency".';
    throw new InputError(`${fault}. ${cure}`, place);
  }
  const fault = "the system is unstable, or has a mode with too little damping to come to rest, so no bound would last";
  const cure = `Check the signs of its terms, and give every mode some damping, or use "frequency".`;
  throw new InputError(`${fault}. ${cure}`, place);
}

/** Picks and trains the method for a linear model whose terms are all affine. */
export async function trainAffine(model: Model, context: Context): Promise<Trained> {
  const { target, report } = context;
  const { size } = model.system;
  if (size > quickSize) report({ stage: "stability", message: `proving the constants of ${size} unknowns` });
  if (model.time === undefined && (model.complex || model.method)) return trainIndefinite(model, context);
  checkAffine(model);
  const trainBy = (reduce: (within: Context) => Promise<Trained>): Promise<Trained> =>
    model.observer ? trainObserved(model, context, reduce) : reduce(context);
  const analysis = await analyse(model, target.precision).catch((error: unknown) => {
    if (error instanceof InputError) return error;
    throw error;
  });
  if (analysis instanceof InputError) {
    if (model.time === undefined) return trainUnlessSlip(model, context, analysis);
    const trained = reduceResonant(model, context, analysis);
    return model.observer ? trainBy(async (within) => reduceResonant(model, within, analysis)) : trained;
  }
  report({ stage: "stability", message: `coercivity is proven by ${analysis.coercivity.method}` });
  const trained = await trainBy((within) => reduceCoercive(analysis, within));
  return { ...trained, notes: [`Coercivity is proven by ${analysis.coercivity.method}.`, ...trained.notes] };
}
