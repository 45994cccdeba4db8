import { availableParallelism } from "node:os";
import { InputError } from "../input-error.js";
import type { Progress } from "../reduction/training.js";
import type { Batch, Runner } from "./runner.js";
import type { Jobs, Task } from "./task.js";
import { Threads } from "./threads.js";

/** Where the truth solves run. None of this changes a byte of the result. */
export interface JobOptions {
  /** The most threads, the caller's included. One for each core by default. */
  readonly jobs?: number;
  /** The URL of a Redis server, through which `romlet worker` processes take the jobs. */
  readonly queue?: string;
  /** A folder that keeps their results, so that an interrupted compile resumes. None by default. */
  readonly cache?: string;
}

export function jobsOn(runner: Runner): Jobs {
  return {
    async map<Shared extends object, Input, Output>(
      task: Task<Shared, Input, Output>,
      shared: Shared,
      inputs: readonly Input[],
    ): Promise<Output[]> {
      const outputs = new Array<Output>(inputs.length);
      const finish = (index: number, output: unknown): void => {
        outputs[index] = output as Output;
      };
      if (inputs.length > 0) await runner.run({ task: task as Batch["task"], shared, inputs, finish });
      return outputs;
    },
  };
}

/** Lends `use` the jobs that the options ask for. No thread or connection outlives it. */
export async function withJobs<Result>(
  { jobs = availableParallelism(), queue, cache: folder }: JobOptions,
  report: (progress: Progress) => void,
  use: (jobs: Jobs) => Promise<Result>,
): Promise<Result> {
  if (!Number.isSafeInteger(jobs) || jobs < 1) throw new InputError(`jobs is ${jobs}. Give a whole number, 1 or more.`);
  if (folder !== undefined && (typeof folder !== "string" || folder === "")) {
    throw new InputError("the cache has no name. Name a folder.");
  }
  const say = (stage: string) => (message: string) => report({ stage, message });
  const runner =
    queue === undefined
      ? new Threads(jobs, say("jobs"))
      : await (await import("./queue.js")).openQueue(queue, say("queue"));
  try {
    const cache =
      folder === undefined ? undefined : new (await import("./cache.js")).Cache(folder, runner, say("cache"));
    const result = await use(jobsOn(cache ?? runner));
    cache?.release();
    return result;
  } finally {
    await runner.close();
  }
}
