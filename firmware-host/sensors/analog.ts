export interface Linear {
  readonly perVolt: number;
  readonly atZero: number;
}

/** An NTC thermistor in a divider between the ADC's reference and ground. */
export interface Thermistor {
  readonly beta: number;
  readonly resistance: number;
  /** The temperature, in °C, at which it has that resistance. */
  readonly at: number;
  readonly series: number;
  readonly to: "ground" | "reference";
}

export interface AnalogSensor {
  readonly channel: number;
  readonly curve: Linear | Thermistor;
  readonly trustZero: boolean;
}

export interface Adc {
  readonly largestCount: number;
  /** Volts at that count. */
  readonly reference: number;
}

const kelvinAtZero = 273.15;

/** NaN for a count on a rail, which is also what a broken wire, a short or any voltage beyond it gives. */
export function convertCount(
  count: number,
  { curve, trustZero }: AnalogSensor,
  { largestCount, reference }: Adc,
): number {
  if (!(count < largestCount && (count > 0 || (count === 0 && trustZero)))) return Number.NaN;
  const share = count / largestCount;
  if ("perVolt" in curve) return share * reference * curve.perVolt + curve.atZero;
  const ohms = curve.series * (curve.to === "ground" ? share / (1 - share) : (1 - share) / share);
  const perKelvin = 1 / (curve.at + kelvinAtZero) + Math.log(ohms / curve.resistance) / curve.beta;
  return perKelvin > 0 ? 1 / perKelvin - kelvinAtZero : Number.NaN;
}
