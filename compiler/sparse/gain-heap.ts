/** A binary heap of vertices, the largest gain first. */
export class GainHeap {
  length = 0;
  readonly gains: Int32Array;
  private readonly vertices: Int32Array;
  private readonly places: Int32Array;

  constructor(size: number) {
    this.gains = new Int32Array(size);
    this.vertices = new Int32Array(size);
    this.places = new Int32Array(size);
  }

  insert(v: number, gain: number): void {
    this.gains[v] = 0;
    this.places[v] = this.length++;
    this.raise(v, gain);
  }

  raise(v: number, by: number): void {
    const { gains, vertices, places } = this;
    const gain = gains[v] + by;
    let k = places[v];
    for (; k > 0 && gains[vertices[(k - 1) >> 1]] <= gain; k = (k - 1) >> 1) {
      vertices[k] = vertices[(k - 1) >> 1];
      places[vertices[k]] = k;
    }
    gains[v] = gain;
    vertices[k] = v;
    places[v] = k;
  }

  pop(): number {
    const { gains, vertices, places } = this;
    const top = vertices[0];
    const length = --this.length;
    const v = vertices[length];
    let k = 0;
    for (let child = 1; child < length; child = 2 * k + 1) {
      if (child + 1 < length && gains[vertices[child + 1]] > gains[vertices[child]]) child++;
      if (gains[vertices[child]] <= gains[v]) break;
      vertices[k] = vertices[child];
      places[vertices[k]] = k;
      k = child;
    }
    vertices[k] = v;
    places[v] = k;
    return top;
  }
}
