import { largest, type Vector, zeros } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import type { Target } from "../../program/target.js";
import type { Finding } from "./certificate.js";
import type { Demands } from "./demands.js";

/** Neighbouring cells, or a gap, with one radius for each channel. A gap has no members and infinite radii. */
export interface Row extends Interval {
  readonly radii: Vector;
  readonly members: readonly Finding[];
}

/** The table takes at most an eighth of the flash. */
export function mostRows({ flash, precision }: Target, channels: number): number {
  const reals = Math.min(20_000, flash / 8 / precision.bytes);
  return Math.max(8, Math.min(flash === Infinity ? 512 : Math.sqrt(flash) / 4, reals / (channels + 1)));
}

const greater = (a: Vector, b: Vector): Vector => a.map((x, k) => Math.max(x, b[k]));

/** Joins neighbours whose bounds are alike, until few rows are left. It keeps the worst bound from growing if it can. */
export function tableOf(findings: readonly Finding[], demands: Demands, tolerances: Vector, most: number): Row[] {
  const levelOf = (radii: Vector, strengths: Vector): number =>
    largest(demands.perOutput(radii, strengths).map((width, o) => width / tolerances[o]));
  const items = findings.map((finding) => {
    const strengths = demands.strengthsOn(finding);
    const eased = strengths.map((strength) => strength / demands.easeOn(finding));
    return { finding, strengths, eased, level: levelOf(finding.radii, strengths) };
  });
  const worst = largest(items.map(({ finding, eased }) => levelOf(finding.radii, eased)));
  const gaps = demands.gaps.map(({ low, high }) => ({
    low,
    high,
    radii: zeros(findings[0].radii.length).fill(Infinity),
    members: [],
  }));
  const joined = (spread: number, ceiling: number): Row[] => {
    const groups: { members: Finding[]; radii: Vector; strengths: Vector; eased: Vector; least: number }[] = [];
    for (const { finding, strengths, eased, level } of items) {
      const last = groups.at(-1);
      const wider = last &&
        last.members.at(-1)?.high === finding.low && {
          radii: greater(last.radii, finding.radii),
          strengths: greater(last.strengths, strengths),
          eased: greater(last.eased, eased),
          least: Math.min(last.least, level),
        };
      const isAlike = wider && levelOf(wider.radii, wider.strengths) <= spread * wider.least;
      if (isAlike && levelOf(wider.radii, wider.eased) <= ceiling) Object.assign(last, wider).members.push(finding);
      else groups.push({ members: [finding], radii: finding.radii, strengths, eased, least: level });
    }
    return groups.map(({ members, radii }) => ({
      low: members[0].low,
      high: members[members.length - 1].high,
      radii,
      members,
    }));
  };
  const allowed = most + 8 * gaps.length;
  let rows = joined(1.2, worst);
  for (let spread = 1.6, slack = 1.001; rows.length > allowed && slack < 1e3; spread **= 1.5) {
    if (spread > 1e3) slack **= 3;
    rows = joined(spread, slack * worst);
  }
  return [...rows, ...gaps].sort((a, b) => a.low - b.low);
}
