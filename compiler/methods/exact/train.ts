import { indexOfLargest } from "../../dense/vector.js";
import type { Model } from "../../model/model.js";
import { type Assessment, greedy, searchLimit } from "../../reduction/greedy.js";
import { smallestBasis } from "../../reduction/size-search.js";
import {
  type Candidate,
  type Context,
  excessOf,
  expected,
  type Outlook,
  type Stop,
  type Trained,
  tolerancesOf,
} from "../../reduction/training.js";
import { type Adapted, adapted, mostBalances, startOf } from "./adapt.js";
import { candidateOf, described } from "./candidate.js";
import { allowancesOf, Cases } from "./cases.js";
import type { Solution } from "./discretisation.js";
import { type Forecast, Forecaster, outlooksOf } from "./forecast.js";
import type { Sizes } from "./forms.js";
import { boundOf, type Case } from "./goals.js";
import { type Problem, withOutputs } from "./problem.js";
import { Spaces } from "./spaces.js";
import { type Expansion, expansionOf } from "./terms.js";

/** The shares of a tolerance at which the mesh is fine enough, at which it is refined again, and at which the greedy ends. */
const shares = { mesh: 0.35, again: 0.6, goal: 0.8 };
/** The bases are done with a case once its bound is within this factor of the mesh's own. */
const saturation = 1.05;
/** The most numbers in both bases. */
const mostEntries = 1.5e8;

/** The greedy on one mesh. */
class Trainer {
  readonly spaces: Spaces;
  /** The sizes of both bases after each snapshot. */
  readonly history: Sizes[] = [];
  /** A case in which the mesh takes too much of a tolerance. */
  coarse?: Case;
  /** For each output, the largest bound of the mesh alone that was seen. */
  readonly meshBounds: number[];
  private forecasts: Forecast[] = [];

  constructor(
    private readonly expansion: Expansion,
    private readonly cases: Cases,
    private readonly mesh: Adapted,
    private readonly allowances: (solution: Solution, at: Case) => readonly number[],
  ) {
    this.spaces = new Spaces(expansion, mesh.discretisation, cases.centre.parameters, mesh.solution.pairs);
    this.meshBounds = expansion.model.outputs.map(() => 0);
    this.spaces.extend(0, mesh.solution.pairs[0]);
    this.history.push(this.spaces.sizes);
  }

  assess(): Assessment {
    const forecaster = new Forecaster(this.expansion, this.spaces.reduced());
    this.forecasts = this.cases.known.map((at) => forecaster.at(at));
    const outlooks = outlooksOf(this.forecasts);
    return { outlooks, enrich: async (room) => this.enrich(outlooks, room) };
  }

  /** Keeps the worst cases that a search finds, and returns whether they are worse than the known ones. */
  challenge(): boolean {
    const known = outlooksOf(this.forecasts);
    const peaks = this.cases.climbed(new Forecaster(this.expansion, this.spaces.reduced()), this.cases.drawn());
    const worse = peaks.filter(({ outlooks }) =>
      known.some((outlook, o) => expected(outlooks[o]) > 1.05 * expected(outlook)),
    );
    this.cases.known.push(...worse.map(({ at }) => at));
    return worse.length > 0;
  }

  /** Solves the worst case of the worst output that the mesh lets improve, and adds the ports that gain most. */
  private enrich(outlooks: readonly Outlook[], room: number): number {
    const { model, problem } = this.expansion;
    const excesses = tolerancesOf(model, outlooks).map((tolerance, o) => expected(outlooks[o]) / tolerance);
    const waiting = [...excesses.keys()].sort((a, b) => excesses[b] - excesses[a]);
    for (const o of waiting.filter((each, k) => k === 0 || excesses[each] > shares.goal)) {
      const { at, gaps } = this.forecasts[indexOfLargest(this.forecasts.map((each) => each.outlooks[o].reduction))];
      const solution =
        model.parameters.length === 0 ? this.mesh.solution : this.mesh.discretisation.solveAt(at.parameters);
      const floors = solution.pairs.map(({ gap }) => gap);
      const [{ bound, slopes }, floor] = [boundOf(problem, o, at, gaps), boundOf(problem, o, at, floors).bound];
      this.meshBounds[o] = Math.max(this.meshBounds[o], floor);
      if (!this.mesh.isFinal && floor > (shares.again / shares.mesh) * this.allowances(solution, at)[o]) {
        this.coarse = at;
        return 0;
      }
      if (bound <= saturation * floor) continue;
      const gains = slopes.map((slope, port) => slope * (gaps[port] - floors[port]));
      const ports = [...gains.keys()].filter((port) => gains[port] >= 0.3 * Math.max(...gains));
      const before = this.history.length;
      for (const port of ports.sort((a, b) => gains[b] - gains[a]).slice(0, room)) {
        if (this.spaces.extend(port, solution.pairs[port])) this.history.push(this.spaces.sizes);
      }
      if (this.history.length > before) return this.history.length - before;
    }
    return 0;
  }
}

/** Refines the mesh, and grows a basis of fields and one of fluxes, until their energies bracket the outputs closely enough. */
export async function trainOn(model: Model, problem: Problem, context: Context, degree?: number): Promise<Trained> {
  const expansion = expansionOf(model, problem, context.target.precision);
  const cases = new Cases(expansion, context.seed);
  const allowances = allowancesOf(expansion, cases, shares.mesh);
  const report = (cells: number, excess: number): void =>
    context.report({
      stage: "mesh",
      message: `${cells} cells: the mesh's bound is ${Number(excess.toPrecision(3))} times its allowance`,
    });
  const pilots = [cases.centre, ...(model.parameters.length > 0 ? cases.known.slice(0, 2) : [])];
  const fixed = model.method?.basis;
  const aimed = fixed
    ? { ...model, outputs: model.outputs.map((output) => ({ ...output, tolerance: 1e-300 })) }
    : model;

  for (let discretisation = startOf(problem, degree); ; ) {
    const mesh = adapted(discretisation, {
      cases: pilots,
      allowances,
      limit: mostBalances.refined,
      mayRaise: degree === undefined,
      report,
    });
    ({ discretisation } = mesh);
    const trainer = new Trainer(expansion, cases, mesh, allowances);
    const { spaces, history } = trainer;
    const affordable = Math.max(8, Math.floor(mostEntries / 2 / discretisation.layout.coordinateCount));
    const grown = await greedy(aimed, fixed ? { ...context, record: () => {} } : context, {
      stage: "greedy",
      size: () => history.length,
      limit:
        fixed ?? Math.min(affordable, searchLimit(context, expansion.stiffness.length + expansion.compliance.length)),
      goal: shares.goal,
      assess: () => trainer.assess(),
      challenge: () => trainer.challenge(),
    });
    if (trainer.coarse) {
      pilots.push(trainer.coarse);
      continue;
    }
    const build = (size: number): Candidate => candidateOf(expansion, spaces, cases, history[size - 1]);
    const whole = (): { candidate: Candidate; stop: Stop } => {
      const candidate = build(history.length);
      return { candidate, stop: history.length === fixed ? "fixed" : grown };
    };
    const { candidate, stop } = fixed ? whole() : smallestBasis(model, context, history.length, grown, build);
    const tolerances = tolerancesOf(model, candidate.outlooks);
    const isCoarse = trainer.meshBounds.some((bound, o) => bound > tolerances[o] / saturation ** 2);
    const isMissed = excessOf(model, candidate.outlooks) > 1 && (stop === "exhausted" || stop === "limit");
    return { ...described(spaces), candidate, stop: isMissed && isCoarse ? "mesh" : stop };
  }
}

export function trainExact(model: Model, problem: Problem, context: Context): Promise<Trained> {
  return trainOn(model, withOutputs(problem, model.outputs), context);
}
