import type { SurrogateRun, SurrogateStudy, Trajectory } from "romlet/compiler";

type Box = { readonly parameters: Readonly<Record<string, { readonly range: readonly [number, number] }>> };

/** A seeded stream of uniform points, by Lehmer's generator. */
export function randomPoints({ parameters }: Box, count: number, seed: number): number[][] {
  let state = seed;
  const next = (): number => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  // A small seed begins with a small number.
  next();
  return Array.from({ length: count }, () =>
    Object.values(parameters).map(({ range: [low, high] }) => low + (high - low) * next()),
  );
}

/** The runs for the norm of the state's error and for the first output's error, on a coarser grid in time. */
export function coarseRuns(
  study: SurrogateStudy,
  trajectory: Trajectory,
  every: number,
): Record<"state" | "output", SurrogateRun> {
  const found = study.examine(trajectory);
  const { state, outputs } = found.errors();
  const kept = <Item>(items: Iterable<Item>): Item[] => [...items].filter((_, n) => (n + 1) % every === 0);
  const signals = { rows: kept(trajectory.rows), residuals: kept(found.residuals) };
  return { state: { ...signals, errors: kept(state) }, output: { ...signals, errors: kept(outputs[0]) } };
}
