import type { Program } from "../../runtime/program.js";

/** The reduced state, norms of its residual, one dual-weighted residual for each output, or entries of the residual. */
export type OfferKind = "state" | "residual" | "dual" | "samples";

/** Reals in `cache` that a step leaves for whatever follows it. */
export interface Offer {
  readonly kind: OfferKind;
  readonly offset: number;
  readonly length: number;
}

/** A program as the compiler holds it. Its offers are not in the file. */
export interface OfferingProgram extends Program {
  readonly offers?: readonly Offer[];
}
