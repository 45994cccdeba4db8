/** One figure of docs/speed.md: a ratio to a peer in the same run, or an exact count. */
export interface Row {
  readonly work: string;
  /** What was measured on each side, with its unit. */
  readonly ours: string;
  readonly peer?: string;
  /** The ratio or the count, and the aim that it is held to, if there is one. */
  readonly figure: string;
  readonly aim?: { readonly text: string; readonly met: boolean };
}
