import type { Task } from "./task.js";

/** Jobs of one task on the same shared data. */
export interface Batch {
  readonly task: Task<object, unknown, unknown>;
  readonly shared: object;
  readonly inputs: readonly unknown[];
  /** Called once for each job, soon after it is done, in any order. */
  readonly finish: (index: number, output: unknown) => void;
}

/** A place where jobs run. */
export interface Runner {
  /** Finishes every job, or throws the error of the first that fails. */
  run(batch: Batch): Promise<void>;
  close(): Promise<void>;
}
