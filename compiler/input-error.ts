/** Where in the user's files something stands. A model given in code has a `path` only, such as `system.load[0]`. */
export interface Place {
  readonly file?: string;
  readonly line?: number;
  readonly path?: string;
}

function prefix({ file, line, path }: Place): string {
  if (file === undefined) return path === undefined ? "" : `${path}: `;
  return line === undefined ? `${file}: ` : `${file}:${line}: `;
}

/** Bad input. The message names the place, the fault and the cure, and is all that the user needs to see. */
export class InputError extends Error {
  override readonly name = "InputError";
  readonly place: Place;

  constructor(message: string, place: Place = {}) {
    super(prefix(place) + message);
    this.place = place;
  }
}
