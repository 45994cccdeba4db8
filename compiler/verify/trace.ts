export interface OutputTrace {
  readonly name: string;
  readonly unit?: string;
  readonly tolerance?: number;
  /** `bounds` holds estimates, not proofs. */
  readonly isEstimate?: boolean;
  readonly values: readonly number[];
  readonly bounds: readonly number[];
  readonly truth: readonly number[];
  /** Of a complex output, whose `values` and `truth` are magnitudes: its distances from the truth, and the truth's phases. */
  readonly complex?: { readonly errors: readonly number[]; readonly phases: readonly number[] };
}

/** Predictions beside the truth, with one entry for each step. */
export interface Trace {
  readonly title: string;
  /** The time step. Without it, the entries are separate points. */
  readonly step?: number;
  readonly outputs: readonly OutputTrace[];
  /** Parameters and inputs to plot above the outputs. */
  readonly readings?: readonly { readonly name: string; readonly unit?: string; readonly values: readonly number[] }[];
}
