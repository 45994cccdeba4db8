export { type Compiled, type CompileOptions, compile } from "./compile.js";
export { type BallMaximum, maximizeOnBall } from "./design/ball.js";
export { type DesignFigure, type OptimizeOptions, type Optimum, optimize } from "./design/optimize.js";
export { type ReducedSweep, reduceSweep, type SweepOptions } from "./design/reduce-sweep.js";
export type { DesignProblem } from "./design/schema.js";
export { exportArduino } from "./export/arduino.js";
export { exportC } from "./export/c.js";
export { exportFmu, type FmuOptions } from "./export/fmu.js";
export * from "./fem/index.js";
export { type Fit, type FitOptions, fit } from "./fit/fit.js";
export { type Measurements, readMeasurements } from "./fit/measurements.js";
export { type FitStudy, studyFit } from "./fit/study.js";
export { InputError } from "./input-error.js";
export { inspect } from "./inspect.js";
export { compileEnergy, type EnergyOptions } from "./methods/exact/energy.js";
export { type InterpolationStudy, studyInterpolation } from "./methods/interpolated/study/study.js";
export { type BalancedTruncation, balancedTruncation } from "./methods/resonant/baseline.js";
export {
  type MatchingOptions,
  type MatchingRound,
  type ResponseStudy,
  studyResponse,
} from "./methods/response/study/study.js";
export { defineModel } from "./model/define.js";
export type { Model } from "./model/model.js";
export { readModel } from "./model/read.js";
export type { ModelDefinition } from "./model/schema.js";
export { type RankOptions, rankSensors, type SensorRanking } from "./observer/ranking.js";
export { writeMatrixMarket } from "./readers/matrix-market.js";
export type { SparseMatrix } from "./sparse/matrix.js";
export { type Indicated, type IndicatorStudy, regressErrors, studyIndicators } from "./statistics/indicators/study.js";
export type { ErrorModel } from "./statistics/series/study/error-model.js";
export type { SurrogateRun } from "./statistics/series/study/input.js";
export { type SurrogateStudy, studySurrogate } from "./statistics/series/study/study.js";
export type { Trajectory } from "./statistics/series/study/trajectory.js";
export { createPlant, type Plant, type PlantOptions, type PlantStep } from "./truth/plant.js";
export { truthModel } from "./truth/truth-model.js";
export { verify } from "./verify/verify.js";
export { type ReducedWaves, studyWaves, type WaveOptions, type WaveStudy } from "./waves/study.js";
export type { SweepSolver } from "./waves/sweep/solver.js";
export { planSweep, type SweepDefinition, type SweepPlan } from "./waves/sweep/sweep.js";
