import { InputError, type Place } from "../input-error.js";
import { readBytes } from "./file.js";
import { isLevel4, parseLevel4 } from "./matlab-v4.js";
import { parseLevel5 } from "./matlab-v5.js";
import { parseLevel73 } from "./matlab-v73.js";
import { damaged, type MatlabFields } from "./matlab-value.js";
import { largestFile } from "./matrix-limits.js";

/** The variables of a MAT-file of any version. `place` is where the user named it. */
export function readMatlab(path: string, place?: Place): MatlabFields {
  return parseMatlab(readBytes(path, largestFile, place), path);
}

export function isMatlab(bytes: Buffer): boolean {
  return bytes.toString("latin1", 0, 6) === "MATLAB" || versionOf(bytes) !== undefined || isLevel4(bytes);
}

export function parseMatlab(bytes: Buffer, file: string): MatlabFields {
  if (isLevel4(bytes)) return parseLevel4(bytes, file);
  const version = versionOf(bytes);
  if (version?.major === 1) return parseLevel5(bytes, version.littleEndian, file);
  if (version?.major === 2) return parseLevel73(bytes, file);
  if (isMatlab(bytes)) throw damaged(file, "its header is incomplete");
  const start = bytes.toString("latin1", 0, 200);
  const what = start.startsWith("version https://git-lfs")
    ? 'a Git LFS pointer, not the file itself. Fetch it with "git lfs pull"'
    : /^(# Created by Octave|# name:|Octave-1-|\x89HDF)/.test(start)
      ? 'in Octave\'s own format, or plain HDF5. Save it with "save -v7"'
      : 'not a MATLAB file. Save the matrices with "save -v7", not as text';
  throw new InputError(`this is ${bytes.length === 0 ? "empty. Save it again" : what}.`, { file });
}

function versionOf(bytes: Buffer): { major: number; littleEndian: boolean } | undefined {
  const mark = bytes.toString("latin1", 126, 128);
  const littleEndian = mark === "IM";
  const major = bytes[littleEndian ? 125 : 124];
  return (littleEndian || mark === "MI") && (major === 1 || major === 2) ? { major, littleEndian } : undefined;
}
