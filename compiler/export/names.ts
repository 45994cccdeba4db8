/** What a model is called in C. */
export interface CNames {
  /** Of its .h and .c files, without the extension. */
  readonly file: string;
  /** Of its types and functions, which all go on with an underscore. So it may be a keyword. */
  readonly prefix: string;
  readonly macro: string;
}

const withUnderscores = (name: string): string => name.replace(/\W/g, "_");

export function cNames(modelName: string): CNames {
  const file = withUnderscores(modelName) || "model";
  const prefix = /^[A-Za-z]/.test(file) ? file : `model_${file}`;
  return { file, prefix, macro: prefix.toUpperCase() };
}

/** The ends of the macros for these names. Where two would be equal, the later one gets a number. */
export function macroSuffixes(names: readonly string[]): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    const plain = withUnderscores(name).toUpperCase();
    let suffix = plain;
    for (let count = 2; taken.has(suffix); count++) suffix = `${plain}_${count}`;
    taken.add(suffix);
    return suffix;
  });
}
