/** Vertices in doubly linked lists by degree. */
class DegreeLists {
  private readonly heads: Int32Array;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;
  private readonly degrees: Int32Array;
  private lowest = 0;

  constructor(size: number) {
    this.heads = new Int32Array(size + 1).fill(-1);
    this.next = new Int32Array(size);
    this.previous = new Int32Array(size);
    this.degrees = new Int32Array(size);
  }

  insert(v: number, degree: number): void {
    const head = this.heads[degree];
    this.degrees[v] = degree;
    this.next[v] = head;
    this.previous[v] = -1;
    if (head >= 0) this.previous[head] = v;
    this.heads[degree] = v;
    this.lowest = Math.min(this.lowest, degree);
  }

  remove(v: number): void {
    const before = this.previous[v];
    const after = this.next[v];
    if (after >= 0) this.previous[after] = before;
    if (before >= 0) this.next[before] = after;
    else this.heads[this.degrees[v]] = after;
  }

  takeLowest(): number {
    while (this.heads[this.lowest] < 0) this.lowest++;
    const v = this.heads[this.lowest];
    this.remove(v);
    return v;
  }
}

/**
 * The graph during elimination. A vertex is a variable until it is eliminated, and then an element: the clique of
 * its neighbours. Variables with the same neighbours merge into one of greater weight.
 */
class QuotientGraph {
  readonly order: number[] = [];
  private readonly free: number;
  /** The variables next to a variable, or within an element. */
  private readonly variables: number[][];
  private readonly elements: number[][];
  /** Zero once a variable is merged or eliminated. */
  private readonly weights: Int32Array;
  /** The weight of an element's variables; zero once another element absorbs it. */
  private readonly elementWeights: Int32Array;
  /** The weight of an element's variables that lie outside the newest element. */
  private readonly outside: Int32Array;
  private readonly degrees: Int32Array;
  private readonly lists: DegreeLists;
  private readonly nextMerged: Int32Array;
  private readonly lastMerged: Int32Array;
  private readonly marks: Int32Array;
  private mark = 0;

  constructor(neighbours: number[][], free: number) {
    const size = neighbours.length;
    this.free = free;
    this.variables = neighbours;
    this.elements = neighbours.map(() => []);
    this.weights = new Int32Array(size).fill(1);
    this.elementWeights = new Int32Array(size);
    this.outside = new Int32Array(size);
    this.degrees = new Int32Array(size).map((_, v) => neighbours[v].length);
    this.lists = new DegreeLists(size);
    this.nextMerged = new Int32Array(size).fill(-1);
    this.lastMerged = new Int32Array(size).map((_, v) => v);
    this.marks = new Int32Array(size);
    for (let v = 0; v < free; v++) this.lists.insert(v, this.degrees[v]);
  }

  eliminateNext(): void {
    const { weights, degrees } = this;
    const pivot = this.lists.takeLowest();
    this.emit(pivot);
    const clique = this.gatherClique(pivot);
    this.measureOutside(clique);
    const byHash = new Map<number, number[]>();
    for (const v of clique) {
      const hash = this.prune(v, pivot);
      if (v >= this.free) continue;
      const alike = byHash.get(hash);
      if (this.variables[v].length === 0 && this.elements[v].length === 1) this.emit(v);
      else if (alike) alike.push(v);
      else byHash.set(hash, [v]);
    }
    for (const alike of byHash.values()) this.mergeTwins(alike);

    const members = clique.filter((v) => weights[v] > 0);
    const weight = members.reduce((total, v) => total + weights[v], 0);
    const remaining = weights.length - this.order.length;
    this.variables[pivot] = members;
    this.elementWeights[pivot] = weight;
    for (const v of members) {
      degrees[v] = Math.min(degrees[v] + weight, remaining) - weights[v];
      if (v < this.free) this.lists.insert(v, degrees[v]);
    }
  }

  private emit(v: number): void {
    for (let w = v; w >= 0; w = this.nextMerged[w]) this.order.push(w);
    this.weights[v] = 0;
  }

  /** Marks and returns the variables that the pivot reaches, and absorbs its elements. */
  private gatherClique(pivot: number): number[] {
    const { marks, weights, elementWeights } = this;
    const mark = ++this.mark;
    const clique: number[] = [];
    for (const source of [pivot, ...this.elements[pivot]]) {
      if (source !== pivot && elementWeights[source] === 0) continue;
      for (const v of this.variables[source]) {
        if (weights[v] === 0 || marks[v] === mark) continue;
        marks[v] = mark;
        clique.push(v);
        if (v < this.free) this.lists.remove(v);
      }
      elementWeights[source] = 0;
    }
    return clique;
  }

  private measureOutside(clique: number[]): void {
    const { marks, mark, outside } = this;
    for (const v of clique) {
      for (const e of this.elements[v]) {
        if (marks[e] !== mark) outside[e] = this.elementWeights[e];
        marks[e] = mark;
        outside[e] -= this.weights[v];
      }
    }
  }

  /** Drops what the new element covers from the lists of v, bounds its degree outside it, and hashes what is left. */
  private prune(v: number, pivot: number): number {
    const { marks, mark, outside, weights } = this;
    const elements = this.elements[v];
    const variables = this.variables[v];
    let degree = 0;
    let hash = 0;
    let kept = 0;
    for (const e of elements) {
      if (outside[e] <= 0) {
        this.elementWeights[e] = 0;
        continue;
      }
      elements[kept++] = e;
      degree += outside[e];
      hash += e;
    }
    elements[kept++] = pivot;
    while (elements.length > kept) elements.pop();
    kept = 0;
    for (const w of variables) {
      if (weights[w] === 0 || marks[w] === mark) continue;
      variables[kept++] = w;
      degree += weights[w];
      hash += w;
    }
    while (variables.length > kept) variables.pop();
    this.degrees[v] = Math.min(this.degrees[v], degree);
    return hash;
  }

  private mergeTwins(alike: number[]): void {
    const { marks, weights, variables, elements } = this;
    for (let k = 0; k + 1 < alike.length; k++) {
      const v = alike[k];
      if (weights[v] === 0) continue;
      const mark = ++this.mark;
      for (const w of variables[v]) marks[w] = mark;
      for (const e of elements[v]) marks[e] = mark;
      const marked = (w: number): boolean => marks[w] === mark;
      for (const twin of alike.slice(k + 1)) {
        if (weights[twin] === 0) continue;
        if (variables[twin].length !== variables[v].length || elements[twin].length !== elements[v].length) continue;
        if (!variables[twin].every(marked) || !elements[twin].every(marked)) continue;
        weights[v] += weights[twin];
        weights[twin] = 0;
        this.nextMerged[this.lastMerged[v]] = twin;
        this.lastMerged[v] = this.lastMerged[twin];
      }
    }
  }
}

/**
 * Approximate minimum degree (Amestoy, Davis and Duff): an elimination order for the first `free` vertices.
 * The others count towards degrees but stay. The neighbour lists are used up.
 */
export function minimumDegree(neighbours: number[][], free: number): number[] {
  const graph = new QuotientGraph(neighbours, free);
  while (graph.order.length < free) graph.eliminateNext();
  return graph.order;
}
