import { type Columns, indexOfLargest, joined, sum } from "../../dense/vector.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import type { Random } from "../../verify/random.js";
import type { Series } from "./fit.js";
import { replay } from "./inference.js";
import { type Split, shuffled } from "./runs.js";

const mostNeighbours = 5;

interface Nearest {
  /** Squared, in ascending order. */
  readonly distances: Value;
  readonly errors: Value;
}

/** One pass over a table whose records are a point and then its error. */
function emitNearest(p: Builder, records: Columns, row: Value, count: number): Nearest {
  const table = p.constant(joined(records));
  const [distances, errors] = [p.variable(count), p.variable(count)];
  distances.set(Infinity);
  errors.set(0);
  p.repeat(records.length, (index) => {
    const record = table.lookUp(index, row.length + 1);
    const apart = record.slice(0, row.length).minus(row);
    const distance = apart.dot(apart);
    p.when(distance.below(distances.at(count - 1)), () => {
      const [movedDistances, movedErrors] = [distances, errors].map((list) => p.concat([-1, list.slice(0, count - 1)]));
      const [gives, follows] = [distance.below(distances), distance.below(movedDistances)];
      errors.set(p.select(gives, p.select(follows, movedErrors, record.at(row.length)), errors));
      distances.set(p.select(gives, movedDistances.max(distance), distances));
    });
  });
  return { distances, errors };
}

function averaged(p: Builder, { distances, errors }: Nearest, count: number, isWeighted: boolean): Value {
  const nearest = errors.slice(0, count);
  if (!isWeighted) return nearest.sum().over(count);
  const weights = p.constant(1).over(distances.slice(0, count).sqrt().plus(1e-12));
  return weights.dot(nearest).over(weights.sum());
}

/** The mean of the k nearest training steps, plain or by inverse distance, whichever does best on the validation runs. */
export function fitNeighbours({ training, validation }: Split, points: number, random: Random): Series {
  const all = training.flatMap(({ features, errors }) => features.map((row, t) => ({ row, error: errors[t] })));
  const records = shuffled(all, random)
    .slice(0, points)
    .map(({ row, error }) => Float64Array.from([...row, error]));
  const most = Math.min(mostNeighbours, records.length);
  const choices = Array.from({ length: 2 * most }, (_, k) => ({ count: 1 + (k >> 1), isWeighted: k % 2 === 1 }));
  const tryAll = replay(
    (p, row) => {
      const nearest = emitNearest(p, records, row, most);
      return p.concat(choices.map(({ count, isWeighted }) => averaged(p, nearest, count, isWeighted)));
    },
    records[0].length - 1,
    choices.length,
  );
  const truths = joined(validation.map(({ errors }) => errors));
  const means = tryAll(validation.flatMap(({ features }) => features));
  const scores = choices.map((_, k) => -sum(means.map((mean, t) => (mean[k] - truths[t]) ** 2)));
  const { count, isWeighted } = choices[indexOfLargest(scores)];
  return {
    description: `the ${isWeighted ? "weighted " : ""}mean of the nearest ${count} of ${records.length} training steps`,
    stage: (p, row) => averaged(p, emitNearest(p, records, row, count), count, isWeighted),
  };
}
