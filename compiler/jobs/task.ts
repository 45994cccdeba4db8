import type { SparseSolver } from "../sparse/solver.js";

/** About what one job takes. It decides where the job runs, and never what comes out. */
export interface Cost {
  readonly multiplyAdds: number;
  /** The most memory that it holds at once, apart from the shared data. */
  readonly bytes: number;
}

/**
 * A pure function that may run on another thread or machine, or not at all if its result is cached. Every task is
 * listed in registry.ts. Its data is plain: numbers, text, arrays, typed arrays, objects, maps and sets. The shared
 * data may also hold a `SparseSolver`.
 */
export interface Task<Shared extends object, Input, Output> {
  readonly name: string;
  /** What the function keeps from one input to the next may save time, but must not change a bit of any output. */
  prepare(shared: Shared): (input: Input) => Output;
  cost(shared: Shared, input: Input): Cost;
}

export interface Jobs {
  /**
   * The outputs, in the order of the inputs. If jobs fail, it throws the error of the first of them.
   * Pass the same `shared` object each time and never change it: it is packed, hashed and sent only once.
   */
  map<Shared extends object, Input, Output>(
    task: Task<Shared, Input, Output>,
    shared: Shared,
    inputs: readonly Input[],
  ): Promise<Output[]>;
}

/** Runs every job on the calling thread. */
export const inProcess: Jobs = {
  map: async (task, shared, inputs) => {
    const run = task.prepare(shared);
    return inputs.map((input) => run(input));
  },
};

/** The cost of some factorisations and solves, with `held` factors in memory at once. */
export function solverCost({ cost }: SparseSolver, factorisations: number, solves: number, held = 1): Cost {
  // Gathering and scattering an entry costs as much as dozens of multiply-adds in a dense kernel.
  const multiplyAdds = factorisations * (cost.multiplyAdds + 40 * cost.entries) + solves * 6 * cost.entries;
  return { multiplyAdds, bytes: 12 * cost.entries * (held + 1) };
}
