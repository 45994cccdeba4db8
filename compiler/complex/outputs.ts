/** An output as users know it. A complex one is two real outputs: NAME_re at `index`, and NAME_im after it. */
export type WholeOutput<T> = Omit<T, "part"> & { readonly index: number; readonly isComplex: boolean };

interface RealOutput {
  readonly name: string;
  readonly part?: "re" | "im";
}

/** Joins each NAME_re and NAME_im into NAME. All else that it says is that of NAME_re. */
export function wholeOutputs<T extends RealOutput>(outputs: readonly T[]): WholeOutput<T>[] {
  return outputs.flatMap(({ part, ...output }, index) => {
    if (part === "im") return [];
    const isComplex = part === "re";
    return [{ ...output, name: isComplex ? output.name.slice(0, -"_re".length) : output.name, index, isComplex }];
  });
}
