import { readFileSync, statSync } from "node:fs";
import { InputError, type Place } from "../input-error.js";

const reasons: Record<string, string> = {
  ENOENT: "there is no such file or folder. Check the path",
  ENOTDIR: "a part of the path is not a folder. Check the path",
  EEXIST: "a file stands where a folder is needed. Check the path",
  EISDIR: "it is a folder. Name a file",
  EACCES: "permission is denied. Check its access rights",
  EPERM: "permission is denied. Check its access rights",
  EROFS: "the file system is read-only. Choose another place",
  ENOSPC: "the disk is full. Free some space",
  ENAMETOOLONG: "the name is too long. Check the path",
};

/** Puts a failure of the file system into the user's terms. */
export function fileError(cause: unknown, verb: "read" | "write", path: string, place?: Place): InputError {
  if (cause instanceof InputError) return cause;
  const { code = "", message } = cause as NodeJS.ErrnoException;
  return new InputError(`cannot ${verb} ${path}: ${reasons[code] ?? message}.`, place);
}

/** A whole file of at most `limit` bytes. `place` is where the user named it. */
export function readBytes(path: string, limit: number, place?: Place): Buffer {
  try {
    const stats = statSync(path);
    if (stats.isCharacterDevice() || stats.isBlockDevice()) {
      throw new InputError(`cannot read ${path}: it is a device. Name a file.`, place);
    }
    if (stats.size > limit) {
      throw new InputError(
        `${path} is over the limit of ${limit / 2 ** 20} MB. Check that it is the right file.`,
        place,
      );
    }
    return readFileSync(path);
  } catch (error) {
    throw fileError(error, "read", path, place);
  }
}
