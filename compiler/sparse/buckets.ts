/** A priority queue of vertices with small whole keys, in doubly linked lists. Among equals the newest comes first. */
export class Buckets {
  private readonly heads: Int32Array;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;
  private readonly keys: Int32Array;
  private lowest = 0;

  constructor(size: number, keyCount: number) {
    this.heads = new Int32Array(keyCount).fill(-1);
    this.next = new Int32Array(size);
    this.previous = new Int32Array(size);
    this.keys = new Int32Array(size);
  }

  insert(v: number, key: number): void {
    const head = this.heads[key];
    this.keys[v] = key;
    this.next[v] = head;
    this.previous[v] = -1;
    if (head >= 0) this.previous[head] = v;
    this.heads[key] = v;
    this.lowest = Math.min(this.lowest, key);
  }

  remove(v: number): void {
    const before = this.previous[v];
    const after = this.next[v];
    if (after >= 0) this.previous[after] = before;
    if (before >= 0) this.next[before] = after;
    else this.heads[this.keys[v]] = after;
  }

  takeLowest(): number {
    while (this.heads[this.lowest] < 0) this.lowest++;
    const v = this.heads[this.lowest];
    this.remove(v);
    return v;
  }
}
