import { readModel } from "../compiler/model/read.js";
import { type RankedSensor, type RankOptions, rankSensors, type SensorRanking } from "../compiler/observer/ranking.js";
import { formatFigure, formatTable } from "../compiler/verify/table.js";
import { exitCodes } from "./exit-codes.js";

function describe({ name, at, component }: RankedSensor): string {
  const place = at ? ` at [${at.map((x) => Number(x.toPrecision(5))).join(", ")}]` : "";
  return `${name}${place}${component === undefined ? "" : `, along ${"xyz"[component]}`}`;
}

function formatRanking({ targets, accuracy, alone, together }: SensorRanking): string {
  const figures = (deviations: readonly number[]): string[] =>
    deviations.map((x, t) => formatFigure(x, targets[t].unit));
  const table = (title: string, sensors: readonly RankedSensor[]): string =>
    formatTable([
      [title, "explains", ...targets.map(({ name }) => name)],
      ["none", "0%", ...figures(targets.map(({ deviation }) => deviation))],
      ...sensors.map((sensor) => [
        describe(sensor),
        `${(100 * sensor.explained).toFixed(1)}%`,
        ...figures(sensor.deviations),
      ]),
    ]);
  const meaning = `The figures are the standard deviations that are left, with sensors of accuracy ${accuracy}. They are estimates.`;
  return `${[table("one more sensor", alone), table("added in turn", together), meaning].join("\n\n")}\n`;
}

export async function sensorsCommand(
  path: string,
  { json, ...options }: RankOptions & { json?: boolean },
): Promise<number> {
  const ranking = await rankSensors(readModel(path), options);
  process.stdout.write(json ? `${JSON.stringify(ranking, undefined, 2)}\n` : formatRanking(ranking));
  return exitCodes.done;
}
