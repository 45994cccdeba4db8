import { variablesOf } from "../../expression/expression.js";
import { InputError, type Place } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { dependsOnTime, horizonSteps, isImex, isNonlinear } from "../../model/site-term.js";
import { moves } from "./scenarios.js";
import { type ResidualGuarantee, residualGuarantees } from "./settings.js";

/** Training takes every step of every run. */
const mostSteps = 20_000;
/** A bound stores and visits every site. */
const mostSites = 20_000;
/** The defects of a black box's run are held at once. */
const mostDefects = 2 ** 26;
const ownKeys = ["guarantee", "basis", "interpolation", "probes", "runs", "greedy", "lipschitz", "place"];

/** What the model asks for, or else what its scheme calls for. Undefined if another method is to reduce it. */
export function residualGuaranteeOf(model: Model): ResidualGuarantee | undefined {
  const { method, time } = model;
  const asked = residualGuarantees.find((name) => name === method?.guarantee);
  if (method?.lipschitz !== undefined && asked !== "lipschitz") {
    throw new InputError('"lipschitz" belongs to that bound. Remove it, or add "guarantee: lipschitz".', method.place);
  }
  if (asked !== undefined) return asked;
  if (!time?.integrator && !(isImex(model) && isNonlinear(model))) {
    if (method?.greedy === undefined || (time === undefined && model.nonaffine === undefined)) return undefined;
    const cure = time ? 'Remove it, or add one, such as "guarantee: inf-sup-free".' : "Remove it.";
    throw new InputError(
      `"greedy" belongs to steady affine models, and to the residual estimates. ${cure}`,
      method.place,
    );
  }
  if (method?.guarantee === undefined) return time?.integrator ? "corrected-inf-sup-free" : "inf-sup-free";
  const cure = `Choose one of: ${residualGuarantees.join(", ")}.`;
  throw new InputError(`the scheme ${time?.scheme} has no guarantee "${method.guarantee}". ${cure}`, method.place);
}

type Refuse = (fault: string, cure: string, place?: Place) => never;

function checkBound(model: Model, guarantee: "lipschitz" | "primal-dual", refuse: Refuse): void {
  const { time, initial, system, parameters, method, nonaffine = [] } = model;
  if (time?.integrator) refuse("cannot see into an integrator", "Choose an estimate");
  if (time?.horizon === undefined) refuse("grows with time", 'Add "horizon" to "time"', time?.place);
  if (initial.kind === "steady") refuse("cannot start from a steady state", "Give a value", initial.place);
  if (method?.probes !== undefined) refuse("visits every site", 'Remove "probes"');
  const large = nonaffine.find(({ sites }) => sites > mostSites);
  if (large) refuse(`visits at most ${mostSites} sites, and "${large.key}" has ${large.sites}`, "Choose an estimate");
  const isDual = guarantee === "primal-dual";
  const still = [...system.mass, ...(isDual ? system.stiffness : [])].flatMap(({ times }) => variablesOf(times));
  const moving = parameters.find(({ fixed }, index) => !fixed && still.includes(index));
  if (moving) {
    refuse(
      `needs ${isDual ? "its matrices" : "the mass"} to stand still`,
      `Declare "${moving.name}" with "fixed: true"`,
    );
  }
  const nonlinear = nonaffine.find(({ locals }) => locals.length > 0);
  if (isDual && nonlinear) refuse(`needs a linear model, and "${nonlinear.key}" depends on a field`, 'Try "lipschitz"');
  if (isDual && system.stiffness.length === 0) refuse("needs a stiffness", 'Try "lipschitz"');
  if (nonlinear && !isImex(model) && method?.lipschitz === undefined) {
    refuse("proves its constant for explicit sources only", 'Add "scheme: imex" to "time", or give "lipschitz"');
  }
}

/** Refuses a model that is not E x' + A x = f(x) + B u, or that is beyond the guarantee's proof. */
export function checkScope(model: Model, guarantee: ResidualGuarantee): void {
  const { time, method, observer, nonaffine = [] } = model;
  const refuse: Refuse = (fault, cure, place = method?.place ?? time?.place) => {
    throw new InputError(`the guarantee ${guarantee} ${fault}. ${cure}.`, place);
  };
  if (time === undefined) refuse("is for transient models", 'Remove it, or add "time"');
  if (time.scheme === "crank-nicolson") refuse("is for schemes of first order", 'Remove "scheme"', time.place);
  if (observer) refuse("takes no observer", "Remove one of the two", observer.place);
  if (model.complex) refuse("is for real models", "Remove it");
  const [foreign] =
    Object.entries(method ?? {}).find(([key, value]) => value !== undefined && !ownKeys.includes(key)) ?? [];
  if (foreign) refuse(`takes no "${foreign}"`, "Remove it");
  const steps = horizonSteps(model);
  if (time.integrator && !moves(model) && steps * model.system.size > mostDefects) {
    const most = Math.min(mostSteps, Math.floor(mostDefects / model.system.size));
    refuse(
      `tabulates the integrator's defect for at most ${most} steps`,
      'Give "time" a "horizon" within that',
      time.place,
    );
  }
  if (steps > mostSteps && steps < Infinity) {
    refuse(`trains on at most ${mostSteps} steps, and the horizon has ${steps}`, "Shorten it", time.place);
  }
  const cure = time.integrator
    ? "Give it a typical value"
    : `Remove ${isImex(model) ? '"scheme: imex" and ' : ""}"guarantee"`;
  for (const term of nonaffine) {
    const { key, stiffness, place } = term;
    if (stiffness.length > 0) refuse(`needs affine matrices, and "${key}" is not`, cure, place);
    if (steps === Infinity && dependsOnTime(model, term)) {
      refuse(`must know for how long "${key}" depends on time`, 'Add "horizon" to "time"', place);
    }
  }
  if (guarantee === "lipschitz" || guarantee === "primal-dual") checkBound(model, guarantee, refuse);
}
