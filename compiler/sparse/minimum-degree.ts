import { Buckets } from "./buckets.js";
import { type Graph, identityOrder } from "./graph.js";

/** Ranks a variable by its degree, the part of that which is a clique already, and its weight: at most 4 · degree. */
export type Score = (degree: number, clique: number, weight: number) => number;

export const byDegree: Score = (degree) => degree;

/** The root of the fill that a variable would make for each unit of its weight (Rothberg and Eisenstat). */
export const byFill: Score = (degree, clique, weight) =>
  (4 * Math.sqrt(((degree - clique) * (degree + clique - 1) + 0.01) / weight)) | 0;

/**
 * The graph during elimination. A vertex is a variable until it is eliminated, and then an element: the clique of
 * its neighbours. Variables with the same neighbours merge into one of greater weight.
 */
class QuotientGraph {
  readonly order: Int32Array;
  eliminated = 0;
  /** From starts[v] to ends[v], an element lists its variables. A variable lists its elements, and from splits[v] on its variables. */
  private lists: Int32Array;
  private used: number;
  private readonly starts: Int32Array;
  private readonly splits: Int32Array;
  private readonly ends: Int32Array;
  /** Zero once a variable is merged or eliminated. */
  private readonly weights: Int32Array;
  /** The weight of an element's variables; zero once another element absorbs it. */
  private readonly elementWeights: Int32Array;
  /** The weight of an element's variables that lie outside the newest element. */
  private readonly outside: Int32Array;
  private readonly degrees: Int32Array;
  private readonly score: Score;
  private readonly byScore: Buckets;
  /** The variables of the newest element in chains by a hash of their lists. */
  private readonly hashes: Int32Array;
  private readonly firstAlike: Int32Array;
  private readonly nextAlike: Int32Array;
  private readonly nextMerged: Int32Array;
  private readonly lastMerged: Int32Array;
  private readonly marks: Int32Array;
  private mark = 0;

  constructor({ size, starts, neighbours }: Graph, free: number, score: Score) {
    this.score = score;
    this.order = new Int32Array(free);
    this.used = starts[size];
    this.lists = new Int32Array(4 * this.used + 2 * size);
    this.lists.set(neighbours.subarray(0, this.used));
    this.starts = starts.slice(0, size);
    this.splits = starts.slice(0, size);
    this.ends = starts.slice(1, size + 1);
    this.weights = new Int32Array(size).fill(1);
    this.elementWeights = new Int32Array(size);
    this.outside = new Int32Array(size);
    this.degrees = new Int32Array(size);
    this.byScore = new Buckets(size, 4 * size + 1);
    this.hashes = new Int32Array(size);
    this.firstAlike = new Int32Array(size).fill(-1);
    this.nextAlike = new Int32Array(size);
    this.nextMerged = new Int32Array(size).fill(-1);
    this.lastMerged = identityOrder(size);
    this.marks = new Int32Array(size);
    for (let v = 0; v < size; v++) this.degrees[v] = starts[v + 1] - starts[v];
    for (let v = 0; v < free; v++) this.byScore.insert(v, score(this.degrees[v], 0, 1));
  }

  eliminateNext(): void {
    const pivot = this.byScore.takeLowest();
    this.emit(pivot);
    const start = this.used;
    const end = this.gatherClique(pivot);
    const { lists } = this;
    for (let p = start; p < end; p++) this.measureOutside(lists[p]);
    for (let p = start; p < end; p++) this.prune(lists[p], pivot);
    for (let p = start; p < end; p++) this.mergeTwins(this.hashes[lists[p]]);
    this.closeElement(pivot, start, end);
  }

  private emit(v: number): void {
    for (let w = v; w >= 0; w = this.nextMerged[w]) this.order[this.eliminated++] = w;
    this.weights[v] = 0;
  }

  /** Marks the variables that the pivot reaches and lists them from `used` on, and absorbs its elements. */
  private gatherClique(pivot: number): number {
    const { starts, splits, ends, marks, weights, elementWeights } = this;
    if (this.used + weights.length > this.lists.length) {
      const longer = new Int32Array(2 * this.lists.length);
      longer.set(this.lists);
      this.lists = longer;
    }
    const { lists } = this;
    const mark = ++this.mark;
    let end = this.used;
    for (let p = starts[pivot], split = splits[pivot]; p <= split; p++) {
      const source = p < split ? lists[p] : pivot;
      if (p < split && elementWeights[source] === 0) continue;
      for (let q = p < split ? starts[source] : split, last = ends[source]; q < last; q++) {
        const v = lists[q];
        if (weights[v] === 0 || marks[v] === mark) continue;
        marks[v] = mark;
        lists[end++] = v;
        if (v < this.order.length) this.byScore.remove(v);
      }
      elementWeights[source] = 0;
    }
    return end;
  }

  private measureOutside(v: number): void {
    const { lists, marks, mark, outside, elementWeights } = this;
    const weight = this.weights[v];
    for (let p = this.starts[v], end = this.splits[v]; p < end; p++) {
      const e = lists[p];
      outside[e] = (marks[e] === mark ? outside[e] : elementWeights[e]) - weight;
      marks[e] = mark;
    }
  }

  /** Drops what the new element covers from the list of v, bounds its degree outside it, and hashes what is left. */
  private prune(v: number, pivot: number): void {
    const { lists, marks, mark, outside, weights, elementWeights } = this;
    const start = this.starts[v];
    let degree = 0;
    let hash = 0;
    let kept = start;
    let p = start;
    for (const end = this.splits[v]; p < end; p++) {
      const e = lists[p];
      if (outside[e] > 0) {
        lists[kept++] = e;
        degree += outside[e];
        hash = (hash + e) & 0x3fffffff;
      } else elementWeights[e] = 0;
    }
    const split = kept;
    for (const end = this.ends[v]; p < end; p++) {
      const w = lists[p];
      if (weights[w] === 0 || marks[w] === mark) continue;
      lists[kept++] = w;
      degree += weights[w];
      hash = (hash + w) & 0x3fffffff;
    }
    // The pivot or one of its elements has left the list, which makes room for the new element.
    lists[kept] = lists[split];
    lists[split] = pivot;
    this.splits[v] = split + 1;
    this.ends[v] = kept + 1;
    this.degrees[v] = Math.min(this.degrees[v], degree);
    if (v >= this.order.length) return;
    if (kept === start) this.emit(v);
    else {
      hash %= weights.length;
      this.hashes[v] = hash;
      this.nextAlike[v] = this.firstAlike[hash];
      this.firstAlike[hash] = v;
    }
  }

  private mergeTwins(hash: number): void {
    const { lists, starts, ends, marks, weights, nextAlike } = this;
    for (let v = this.firstAlike[hash]; v >= 0 && nextAlike[v] >= 0; v = nextAlike[v]) {
      if (weights[v] === 0) continue;
      const mark = ++this.mark;
      for (let p = starts[v]; p < ends[v]; p++) marks[lists[p]] = mark;
      for (let twin = nextAlike[v]; twin >= 0; twin = nextAlike[twin]) {
        if (weights[twin] === 0 || ends[twin] - starts[twin] !== ends[v] - starts[v]) continue;
        let p = starts[twin];
        while (p < ends[twin] && marks[lists[p]] === mark) p++;
        if (p < ends[twin]) continue;
        weights[v] += weights[twin];
        weights[twin] = 0;
        this.nextMerged[this.lastMerged[v]] = twin;
        this.lastMerged[v] = this.lastMerged[twin];
      }
    }
    this.firstAlike[hash] = -1;
  }

  /** Makes an element of what is left of the clique, and scores its variables anew. */
  private closeElement(pivot: number, start: number, end: number): void {
    const { lists, weights, degrees } = this;
    let weight = 0;
    let kept = start;
    for (let p = start; p < end; p++) {
      const v = lists[p];
      weight += weights[v];
      if (weights[v] > 0) lists[kept++] = v;
    }
    this.starts[pivot] = start;
    this.ends[pivot] = this.used = kept;
    this.elementWeights[pivot] = weight;
    const remaining = weights.length - this.eliminated;
    for (let p = start; p < kept; p++) {
      const v = lists[p];
      degrees[v] = Math.min(degrees[v] + weight, remaining) - weights[v];
      if (v < this.order.length) this.byScore.insert(v, this.score(degrees[v], weight - weights[v], weights[v]));
    }
  }
}

/** Approximate minimum degree (Amestoy, Davis and Duff): an elimination order for the first `free` vertices. The others count towards degrees but stay. */
export function minimumDegree(graph: Graph, free: number, score: Score = byFill): Int32Array {
  const quotient = new QuotientGraph(graph, free, score);
  while (quotient.eliminated < free) quotient.eliminateNext();
  return quotient.order;
}
