/** The bytes given to `load` are not a model that this version can run. The message says why, and what to do. */
export class ModelFileError extends Error {
  override readonly name = "ModelFileError";
}

export function damagedFile(fault: string): ModelFileError {
  return new ModelFileError(`The model file is damaged: ${fault}. Copy it again in binary mode, or compile it again.`);
}

export function newerFile(feature: string): ModelFileError {
  return new ModelFileError(
    `The model file needs a newer Romlet: it has ${feature}. Update romlet, or compile the model with this version.`,
  );
}
