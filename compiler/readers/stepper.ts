import type { Metadata, RuntimeModel } from "../../runtime/index.js";
import type { Outcome, Resumption } from "./results.js";

/** Something that runs a model: this process, or a board. */
export interface Stepper {
  readonly metadata: Metadata;
  step(inputs: ArrayLike<number>): Outcome | Promise<Outcome>;
  /** Accounts for a break. False if the state is not this model's. Absent where a state cannot be restored. */
  resume?(resumption: Resumption): boolean;
  save?(): Uint8Array;
}

export function hostStepper(model: RuntimeModel): Required<Stepper> {
  return {
    metadata: model.metadata,
    step: (inputs) => {
      model.inputs.set(inputs);
      const status = model.step();
      return { values: model.values, bounds: model.bounds, errors: model.errors, status };
    },
    resume: ({ state = model.save(), elapsed }) => model.restore(state, elapsed),
    save: () => model.save(),
  };
}
