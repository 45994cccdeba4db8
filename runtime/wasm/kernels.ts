import type { Statement, Variable } from "./code.js";
import type { Call, Declare, ModuleWriter } from "./module.js";
import type { Pointer, Reals } from "./reals.js";

type Pointers = readonly "i32"[];

/** The functions of one module that work on arrays. Each is written for fixed sizes, the first time that it is called. */
export class Kernels {
  readonly r: Reals;
  readonly #writer: ModuleWriter;
  readonly #known = new Map<string, Call<Pointers, "nothing">>();

  constructor(r: Reals, writer: ModuleWriter) {
    this.r = r;
    this.#writer = writer;
  }

  /** `key` names everything that `write` depends on. */
  call(
    key: string,
    pointers: readonly Pointer[],
    write: (declare: Declare, ...pointers: Variable<"i32">[]) => Statement,
  ): Statement {
    const parameters: Pointers = pointers.map(() => "i32");
    const kernel = this.#known.get(key) ?? this.#writer.define({ parameters }, write);
    this.#known.set(key, kernel);
    return kernel(...pointers);
  }
}
