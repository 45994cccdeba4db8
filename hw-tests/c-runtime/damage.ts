import { seededRandom } from "../../compiler/verify/random.js";
import { checksumOf } from "../../runtime/bytes.js";
import { header } from "../../runtime/image.js";
import { instructionSet } from "../../runtime/instructions.js";

/** Gives whole numbers from 0 to one less than its argument. */
export type Dice = (count: number) => number;

export function dice(seed: number): Dice {
  const random = seededRandom(seed);
  return (count) => Math.floor(random() * count);
}

const codes = Object.values(instructionSet).map(({ code }) => code);
const edges = [0, 1, 2, 0xff, 0x100, 2 ** 24 - 1, 2 ** 24, 2 ** 27, 2 ** 28 - 1, 2 ** 30, 2 ** 31, 2 ** 32 - 3, -1];

/** Mostly small changes to one field of a word, since those get furthest into the checks. */
function damagedWord(word: number, words: Uint32Array, roll: Dice): number {
  const nudge = roll(7) - 3;
  const choices = [
    word + nudge,
    word + 16 * nudge,
    word + 256 * nudge,
    word ^ 8,
    (word & ~7) | roll(8),
    (word & ~0xff) | codes[roll(codes.length)],
    word ^ (1 << roll(32)),
    (word & 0xff) | (edges[roll(edges.length)] << 8),
    edges[roll(edges.length)],
    words[roll(words.length)],
  ];
  return choices[roll(choices.length)];
}

/** Changes an image's header or code. Nearly always its length and checksum are then made right again. */
export function damageImage(image: Uint8Array, roll: Dice): Uint8Array {
  const change = roll(30);
  const bytes = new Uint8Array(change === 0 ? roll(image.length) : image.length + (change === 1 ? 4 * roll(3) : 0));
  bytes.set(image.subarray(0, bytes.length));
  const words = new Uint32Array(bytes.buffer, 0, bytes.length >> 2);
  const codeStart = (header.bytes + words[header.lengths / 4] * words[header.realBytes / 4]) / 4;
  for (let count = 1 + (roll(4) === 0 ? roll(3) : 0); count > 0; count--) {
    const at = roll(8) === 0 ? roll(header.bytes / 4) : codeStart + roll(words.length - codeStart);
    // A neighbour makes operands overlap.
    words[at] = roll(8) === 0 ? words[at + roll(5) - 2] + 16 * (roll(3) - 1) : damagedWord(words[at], words, roll);
  }
  if (roll(50) > 0) {
    words[header.imageBytes / 4] = bytes.length;
    words[header.checksum / 4] = checksumOf(bytes.subarray(header.imageBytes));
  }
  return bytes;
}
