import { addScaled, sum, type Vector, vectorOf, zeros } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import type { ComplexDrive } from "../../model/complex.js";
import type { Precision } from "../../program/precision.js";
import type { Outlook } from "../../reduction/training.js";
import { magnitudeOf } from "./cells.js";
import type { Demands } from "./demands.js";
import { outputRounding } from "./program.js";
import type { Row } from "./table.js";

/** What the device's estimates of moduli, and the rounding of its bounds, can add. */
const allowance = 1.02;

/** The largest bound of each output, for inputs in range, apart from the allowance near gaps. */
export function outlooksOf(demands: Demands, rows: readonly Row[], peaks: Vector, precision: Precision): Outlook[] {
  const { model, band } = demands;
  const { load, outputs, frequency } = model.complex;
  const { accuracy } = model.parameters[frequency.parameter];
  const u = precision.unitRoundoff;
  const doubtOf = (drive: ComplexDrive, span: Interval): number =>
    drive.input === undefined ? 0 : demands.sizeOf(drive, span) * model.inputs[drive.input].accuracy;
  const hasDoubts = model.inputs.some((input) => input.accuracy > 0);
  const isComplex = load.some(({ times: { im } }) => im.kind !== "number" || im.value !== 0);
  const fed = outputs.map(({ direct = [] }) => ({
    reach: sum(direct.map((drive) => demands.reachOf(drive, band))),
    doubt: sum(direct.map((drive) => doubtOf(drive, band))),
    share: 16 * u + 1.2 * outputRounding(load.length + direct.length, precision),
  }));
  const worst = outputs.map(() => ({ reduction: 0, rounding: 0, sensors: 0 }));
  for (const { members, radii } of rows) {
    for (const finding of members) {
      const ease = demands.easeOn(finding) / (isComplex ? 1.09 * allowance : allowance);
      const strengths = demands.strengthsOn(finding).map((strength) => strength / ease);
      const moved = addScaled(finding.rounding.slice(), finding.slopes, 6 * u * magnitudeOf(finding));
      const [tabled, rounded, slopes, gains] = [radii, moved, finding.slopes, finding.gains].map((x) =>
        demands.perOutput(x, strengths),
      );
      const doubts = hasDoubts ? vectorOf(load.length, (k) => doubtOf(load[k], finding) / ease) : zeros(load.length);
      const unsure = demands.perOutput(finding.gains, doubts);
      for (const [o, most] of worst.entries()) {
        const rounding = rounded[o] + fed[o].share * (gains[o] + fed[o].reach / ease);
        if (!(tabled[o] + rounding <= most.reduction + most.rounding))
          [most.reduction, most.rounding] = [tabled[o], rounding];
        most.sensors = Math.max(most.sensors, accuracy * slopes[o] + unsure[o] + fed[o].doubt);
      }
    }
  }
  return worst.map((parts, o) => ({ ...parts, start: 0, peak: peaks[o] }));
}
