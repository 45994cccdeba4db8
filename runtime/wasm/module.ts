import {
  type Bytes,
  type Expression,
  flatten,
  type Statement,
  typeCodes,
  unsigned,
  type ValueType,
  type Variable,
  variable,
} from "./code.js";

type Result = ValueType | "nothing";

export interface Signature<P extends readonly ValueType[], R extends Result> {
  readonly parameters: P;
  readonly result?: R;
}

/** Makes the code that calls a function. */
export type Call<P extends readonly ValueType[], R extends Result> = (
  ...values: { [K in keyof P]: Expression<P[K]> }
) => Expression<R>;

/** Declares a local variable of the function that is being written. */
export type Declare = <T extends ValueType>(type: T) => Variable<T>;

/** The size of a page of WebAssembly memory. */
export const pageBytes = 65536;

const list = (items: readonly Bytes[]): Bytes => [unsigned(items.length), items];

const name = (text: string): Bytes => list([...new TextEncoder().encode(text)]);

function sized(content: Bytes): Bytes {
  const bytes = flatten([content]);
  return [unsigned(bytes.length), bytes];
}

/** A module that works on the memory `env.memory`. A function calls only those that were made before it. */
export class ModuleWriter {
  readonly #types: Bytes[] = [];
  readonly #imports: Bytes[];
  readonly #functions: Bytes[] = [];
  readonly #exports: Bytes[] = [];
  readonly #bodies: Bytes[] = [];

  /** `sharedPages` is the maximum of a memory that threads share. */
  constructor({ sharedPages }: { readonly sharedPages?: number } = {}) {
    this.#imports = [[name("env"), name("memory"), 2, sharedPages ? [3, 0, unsigned(sharedPages)] : [0, 0]]];
  }

  /** Imports `env[field]`. All imports come before the first `define`. */
  import<const P extends readonly ValueType[], R extends Result = "nothing">(
    field: string,
    signature: Signature<P, R>,
  ): Call<P, R> {
    if (this.#functions.length > 0) throw new Error(`Import ${field} before defining any function.`);
    const index = this.#add(signature);
    this.#imports.push([name("env"), name(field), 0, index]);
    return (...values) => [values, 0x10, index];
  }

  /** `write` returns the function's statements, followed by its result if it has one. It may define other functions. */
  define<const P extends readonly ValueType[], R extends Result = "nothing">(
    signature: Signature<P, R> & { readonly exportAs?: string },
    write: (declare: Declare, ...parameters: { [K in keyof P]: Variable<P[K]> }) => Statement,
  ): Call<P, R> {
    const { parameters, exportAs } = signature;
    const locals: Bytes[] = [];
    const declare: Declare = (type) => variable(parameters.length + locals.push([1, typeCodes[type]]) - 1);
    const body = write(declare, ...(parameters.map((_, k) => variable(k)) as { [K in keyof P]: Variable<P[K]> }));
    const index = this.#add(signature);
    this.#functions.push(index);
    this.#bodies.push(sized([list(locals), body, 0x0b]));
    if (exportAs) this.#exports.push([name(exportAs), 0, index]);
    return (...values) => [values, 0x10, index];
  }

  encode(): Uint8Array<ArrayBuffer> {
    const sections = { 1: this.#types, 2: this.#imports, 3: this.#functions, 7: this.#exports, 10: this.#bodies };
    const magicAndVersion = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
    const content = Object.entries(sections).map(([id, items]) => [Number(id), sized(list(items))]);
    return new Uint8Array(flatten([magicAndVersion, content]));
  }

  /** Each function has a type of its own, so one index serves for both. */
  #add({ parameters, result = "nothing" }: Signature<readonly ValueType[], Result>): Bytes {
    const results = result === "nothing" ? [] : [typeCodes[result]];
    return unsigned(this.#types.push([0x60, list(parameters.map((type) => typeCodes[type])), list(results)]) - 1);
  }
}
