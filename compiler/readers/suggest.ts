import { distance } from "fastest-levenshtein";

/** ` Did you mean "x"?` if one of the known words is a likely spelling of `word`, else nothing. */
export function didYouMean(word: string, known: readonly string[]): string {
  let best: string | undefined;
  let least = (word.length <= 2 ? 0 : word.length <= 3 ? 1 : Math.max(2, Math.floor(word.length / 3))) + 1;
  for (const candidate of known) {
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best === undefined ? "" : ` Did you mean ${JSON.stringify(best)}?`;
}
