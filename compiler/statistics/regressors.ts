import { indicatorRegressors } from "./indicators/regressors.js";
import { linear } from "./linear.js";
import type { RegressorKind } from "./regressor.js";
import { seriesRegressors } from "./series/regressors.js";
import type { RegressorName } from "./settings.js";

/** What each name in `interval.regressor` stands for. */
export const regressors: Record<RegressorName, RegressorKind> = { linear, ...indicatorRegressors, ...seriesRegressors };
