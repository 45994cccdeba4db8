import { InputError } from "../../../input-error.js";
import type { Model, Reading } from "../../../model/model.js";
import { type ErrorModel, learnErrors, type SurrogateRuns } from "./error-model.js";
import { checkedReadings, type LearningOptions, type Readings, type SurrogateReadings } from "./input.js";
import { examinerOf, type Trajectory, type TrajectoryErrors } from "./trajectory.js";

/** The errors of a surrogate that Romlet did not build, such as a coarse mesh. See docs/error-models.md. */
export interface SurrogateStudy {
  /** Trains a model of one error over time. */
  learn(runs: SurrogateRuns, options?: LearningOptions): ErrorModel;
  /** Holds one run against the equations of the study's model. */
  examine(trajectory: Trajectory): TrajectoryErrors;
}

const isModel = (subject: Model | SurrogateReadings): subject is Model => Array.isArray((subject as Model)?.outputs);

const infoOf = ({ name, range, unit }: Reading) => ({ name, range, accuracy: 0, ...(unit !== undefined && { unit }) });

/** `subject` is the full model, or only the names and ranges of its readings. */
export function studySurrogate(subject: Model | SurrogateReadings): SurrogateStudy {
  const readings: Readings = isModel(subject)
    ? { parameters: subject.parameters.map(infoOf), inputs: subject.inputs.map(infoOf) }
    : checkedReadings(subject);
  let examine: SurrogateStudy["examine"] | undefined;
  return {
    learn: (runs, options) => learnErrors(readings, runs, options),
    examine: (trajectory) => {
      if (!isModel(subject)) throw new InputError("this study has no equations. Give studySurrogate a whole model.");
      examine ??= examinerOf(subject);
      return examine(trajectory);
    },
  };
}
