const step = 0.5;

interface Phase {
  readonly seconds: number;
  readonly airflow: number;
  readonly power: number;
  /** The power jumps to `power` for the first `seconds` of every `period`. */
  readonly bursts?: { readonly power: number; readonly seconds: number; readonly period: number };
}

const phases: readonly Phase[] = [
  { seconds: 30, airflow: 1, power: 4 },
  { seconds: 150, airflow: 1, power: 8, bursts: { power: 40, seconds: 15, period: 30 } },
  { seconds: 120, airflow: 1, power: 34 },
  { seconds: 130, airflow: 6, power: 34 },
  { seconds: 120, airflow: 3, power: 5, bursts: { power: 40, seconds: 3, period: 12 } },
  { seconds: 190, airflow: 0.5, power: 30, bursts: { power: 40, seconds: 20, period: 50 } },
  { seconds: 100, airflow: 4.5, power: 12, bursts: { power: 36, seconds: 8, period: 25 } },
  { seconds: 160, airflow: 2, power: 3 },
];

/** A log of idling, bursts and full load, while the fan changes speed and for a time nearly stalls. */
export function loadCycle(): string {
  const lines = ["time,airflow,power"];
  for (const { seconds, airflow, power, bursts } of phases) {
    for (let elapsed = 0; elapsed < seconds; elapsed += step) {
      const isBurst = bursts !== undefined && elapsed % bursts.period < bursts.seconds;
      lines.push(`${lines.length * step},${airflow},${isBurst ? bursts.power : power}`);
    }
  }
  return `${lines.join("\n")}\n`;
}
