import type { Model } from "../model/model.js";
import type { Budget } from "./effort.js";
import { clamp } from "./history.js";
import { type History, historySpace } from "./history-space.js";
import type { Random } from "./random.js";
import { type Sample, shareOf } from "./tally.js";
import type { Snapshot, Trial } from "./trial.js";

/** The step at which an output's error came closest to its bound, or went furthest beyond it. */
export interface WorstStep extends Sample {
  readonly output: number;
  /** Error over bound. */
  readonly share: number;
  /** Counts from 1. */
  readonly step: number;
  readonly row: readonly number[];
}

export interface Search {
  readonly budget: Budget;
  /** What was spent of it. */
  readonly steps: number;
  readonly changes: number;
  readonly histories: number;
  /** One for each output that had a finite bound or estimate. Bounds come before estimates, and the worst first. */
  readonly worst: readonly WorstStep[];
}

export interface Found {
  readonly search: Search;
  /** The history of the worst step, and of every other that violates a bound. */
  readonly histories: readonly History[];
  /** The state at the worst step, if the model has a mesh. */
  readonly snapshot?: Snapshot;
}

interface Leader {
  readonly point: readonly number[];
  readonly history: History;
  readonly worst: WorstStep;
  readonly snapshot?: Snapshot;
}

/** This share of the budget goes to random histories, which give the climb its start. */
const exploration = 0.15;

function bySeverity({ worst: a }: Leader, { worst: b }: Leader): number {
  return Number(a.isEstimate) - Number(b.isEstimate) || b.share - a.share || 0;
}

/** Moves a few of the coordinates that `pick` gives, on any scale from 1 down to 0.005: no step size needs tuning. */
function drawMove(size: number, pick: () => number, random: Random): number[] {
  const move = new Array<number>(size).fill(0);
  const distance = 200 ** -(random() ** 1.5);
  do move[pick()] = distance * (0.5 + random()) * (random() < 0.5 ? -1 : 1);
  while (random() < 0.3);
  return move;
}

/**
 * Maximises error over bound by a (1+1) evolution strategy with mirrored moves, for each output: the best history so far
 * is mutated, and replaced by one that is no worse. Every history that is tried counts for all outputs.
 */
export function searchViolations(model: Model, trial: Trial, budget: Budget, random: Random): Found {
  const { coordinates, historyAt } = historySpace(model, budget);
  const leaders = new Map<number, Leader>();
  const spent = { steps: 0, changes: 0, histories: 0 };
  let factored: readonly number[] = [];
  let isSpent = false;

  function* affordable(rows: History["rows"]): Generator<readonly number[]> {
    for (const row of rows) {
      const isChange = model.parameters.some((_, i) => row[i] !== factored[i]);
      isSpent ||= spent.steps === budget.steps || (isChange && spent.changes === budget.changes);
      if (isSpent) return;
      spent.steps++;
      if (row === rows[0]) spent.histories++;
      if (isChange) spent.changes++;
      factored = row;
      yield row;
    }
  }

  function attempt(point: readonly number[], lastSegment?: number): void {
    const history = historyAt(point, lastSegment);
    let step = 0;
    for (const { row, samples } of trial.follow({ ...history, rows: affordable(history.rows) })) {
      step++;
      for (const [output, sample] of samples.slice(0, model.outputs.length).entries()) {
        const share = shareOf(sample);
        const leader = leaders.get(output);
        if (sample.bound === Number.POSITIVE_INFINITY || (leader && share < leader.worst.share)) continue;
        const snapshot = model.geometry && trial.snapshot(row);
        leaders.set(output, { point, history, worst: { ...sample, output, share, step, row }, snapshot });
      }
    }
  }

  function climb({ point, history, worst }: Leader): void {
    // What comes after the worst step cannot change it, but may hold a worse one. What comes just before matters most.
    const last = random() < 0.85 ? history.segments[worst.step - 1] : undefined;
    const first = last === undefined || random() < 0.4 ? 0 : last - 1;
    const isThrifty = spent.changes / budget.changes > (spent.steps + 1) / budget.steps;
    const free = coordinates.flatMap(({ from, to, isParameter }, i) =>
      to >= first && from <= (last ?? from) && !(isThrifty && isParameter) ? [i] : [],
    );
    const pick = (): number => free[Math.floor(random() * free.length)] ?? Math.floor(random() * point.length);
    const move = drawMove(point.length, pick, random);
    const improves = (times: number): boolean => {
      const before = leaders.get(worst.output) as Leader;
      const next = before.point.map((x, i) => clamp(x + times * move[i], 0, 1));
      if (isSpent || next.every((x, i) => x === before.point[i])) return false;
      attempt(next, last);
      return (leaders.get(worst.output) as Leader).worst.share > before.worst.share;
    };
    const sign = [1, -1].find(improves);
    for (let times = 2 * (sign ?? 0); improves(times); ) times *= 2;
  }

  do {
    const ranked = [...leaders.values()].sort(bySeverity);
    const used = Math.max(spent.steps / budget.steps, spent.changes / budget.changes);
    if (used < exploration || ranked.length === 0 || random() < 0.05) {
      attempt(coordinates.map(() => clamp(1.3 * random() - 0.15, 0, 1)));
    } else climb(ranked[random() < 0.5 ? 0 : Math.floor(random() * ranked.length)]);
  } while (coordinates.length > 0 && !isSpent);

  const ranked = [...leaders.values()].sort(bySeverity);
  const shown = ranked.filter(({ worst }, rank) => rank === 0 || (worst.share > 1 && !worst.isEstimate));
  return {
    search: { budget, ...spent, worst: ranked.map(({ worst }) => worst) },
    histories: [...new Set(shown.map(({ history }) => history))],
    snapshot: ranked[0]?.snapshot,
  };
}
