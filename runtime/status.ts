/** What `step` returns: the highest code that applies. */
export const Status = {
  ok: 0,
  gap: 1,
  mismatch: 2,
  outOfRange: 3,
  expired: 4,
  failed: 5,
} as const;

export type Status = (typeof Status)[keyof typeof Status];

/** The name of each status in results, by its code. */
export const statusNames = ["ok", "gap", "mismatch", "out-of-range", "expired", "failed"] as const;
