/** The mesh of the stand-in machine, in mm. Each half of a pole is cut into coarse triangles, and those into finer ones. */

type Point = readonly [number, number];

/** A coarse corner, in axes with x along the middle of the pole. One of the magnet's has expressions for where it goes. */
interface Corner {
  readonly at: Point;
  readonly to?: readonly [string, string];
}

export const poles = 6;

const polar = (radius: number, degrees: number): Point => [
  radius * Math.cos((degrees * Math.PI) / 180),
  radius * Math.sin((degrees * Math.PI) / 180),
];

/** The magnet is drawn at the start design: 19 wide, 7 high and 7 below the rotor's surface. */
const corners: Record<string, Corner> = {
  shaft: { at: [12, 0] },
  shaftEnd: { at: polar(12, 30) },
  floor: { at: [28, 0] },
  floorEnd: { at: [28, 14] },
  web: { at: polar(32, 30) },
  roof: { at: [40, 0] },
  roofEnd: { at: [40, 14] },
  top: { at: [37, 0], to: ["44 - depth", "0"] },
  topEnd: { at: [37, 9.5], to: ["44 - depth", "width / 2"] },
  base: { at: [30, 0], to: ["44 - depth - height", "0"] },
  baseEnd: { at: [30, 9.5], to: ["44 - depth - height", "width / 2"] },
  ...Object.fromEntries([0, 10, 20, 30].map((degrees) => [`rim${degrees}`, { at: polar(44, degrees) }])),
};

const triangles = Object.entries({
  magnet: ["base top topEnd", "base topEnd baseEnd"],
  air: ["baseEnd topEnd roofEnd", "baseEnd roofEnd floorEnd"],
  iron: [
    ...["top roof topEnd", "roof roofEnd topEnd", "floor base baseEnd", "floor baseEnd floorEnd"],
    ...["shaft floor floorEnd", "shaft floorEnd shaftEnd", "shaftEnd floorEnd web", "floorEnd roofEnd web"],
    ...["web roofEnd rim30", "roofEnd rim20 rim30", "roofEnd rim10 rim20", "roof rim10 roofEnd", "roof rim0 rim10"],
  ],
}).flatMap(([material, list]) =>
  list.map((names) => ({ material, own: names.split(" ").map((name) => corners[name]) })),
);

/** The affine map that takes a triangle's corners where they go. With `side` −1, that of its mirror image. */
function mapOf(own: readonly Corner[], side: number): { x: string; y: string } {
  const weights = own.map((_, k) => {
    const [[x0, y0], [x1, y1], [x2, y2]] = [0, 1, 2].map((step) => own[(k + step) % 3].at);
    const area = (x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0);
    return `(${x1 * y2 - x2 * y1} + ${y1 - y2} * x + ${side * (x2 - x1)} * y) / ${area}`;
  });
  const moves = (axis: number): string =>
    own.flatMap(({ at, to }, k) => (to ? `(${to[axis]} - ${at[axis]}) * ${weights[k]}` : [])).join(" + ");
  return { x: `x + ${moves(0)}`, y: `y + ${side} * (${moves(1)})` };
}

export interface MachineMesh {
  readonly nodes: Point[];
  readonly cells: number[][];
  readonly groups: Record<string, { cells: number[] } | { faces: number[][] }>;
  readonly maps: Record<string, { x: string; y: string; turn: number }>;
}

/** With 36 · `cuts` nodes on the interface. It is its own mirror image about the middle of every pole. */
export function machineMesh(cuts: number): MachineMesh {
  const nodes: Point[] = [];
  const cells: number[][] = [];
  const regions: Record<string, { cells: number[] }> = {};
  const maps: MachineMesh["maps"] = {};
  const numbers = new Map<string, number>();
  const nodeAt = (point: Point): number => {
    const key = point.map((x) => Math.round(x * 1e5 + 0.123)).join();
    if (!numbers.has(key)) numbers.set(key, nodes.push(point) - 1);
    return numbers.get(key) as number;
  };
  const addCell = (points: readonly Point[], ...groups: string[]): void => {
    const [[x0, y0], [x1, y1], [x2, y2]] = points;
    const own = points.map(nodeAt);
    cells.push((x1 - x0) * (y2 - y0) > (x2 - x0) * (y1 - y0) ? own : own.reverse());
    for (const name of groups) {
      regions[name] ??= { cells: [] };
      regions[name].cells.push(cells.length - 1);
    }
  };

  for (let half = 0; half < 2 * poles; half++) {
    const [pole, side] = [half >> 1, half % 2 === 0 ? 1 : -1];
    const turn = 60 * pole;
    for (const [t, { material, own }] of triangles.entries()) {
      const groups = [material === "magnet" ? `magnet${pole + 1}` : material];
      if (own.some(({ to }) => to)) {
        groups.push(`patch${half}_${t}`);
        maps[groups[1]] = { ...mapOf(own, side), turn };
      }
      const pointAt = (i: number, j: number): Point => {
        const parts = [cuts - i - j, i, j]
          .map((count, k) => ({ share: count / cuts, at: own[k].at }))
          .filter(({ share }) => share > 0);
        const mean = (of: (at: Point) => number): number =>
          parts.reduce((total, { share, at }) => total + share * of(at), 0);
        const bearing = ([x, y]: Point): number => (Math.atan2(y, x) * 180) / Math.PI;
        const arc = [12, 44].find((radius) => parts.every(({ at }) => Math.abs(Math.hypot(...at) - radius) < 1e-9));
        const straight: Point = [mean(([x]) => x), mean(([, y]) => y)];
        return polar(arc ?? Math.hypot(...straight), turn + side * (arc ? mean(bearing) : bearing(straight)));
      };
      for (let i = 0; i < cuts; i++) {
        for (let j = 0; i + j < cuts; j++) {
          addCell([pointAt(i, j), pointAt(i + 1, j), pointAt(i, j + 1)], ...groups);
          if (i + j + 1 < cuts) addCell([pointAt(i + 1, j), pointAt(i + 1, j + 1), pointAt(i, j + 1)], ...groups);
        }
      }
    }
  }

  const layers = (from: number, to: number, count: number): number[] =>
    Array.from({ length: count }, (_, k) => from + ((k + 1) * (to - from)) / count);
  const radii = [
    44,
    44.4,
    44.5,
    45,
    ...layers(45, 47, Math.ceil(cuts / 2)),
    ...layers(47, 57, cuts),
    ...layers(57, 67, cuts),
  ];
  const pitch = 10 / cuts;
  for (const [ring, outer] of radii.slice(1).entries()) {
    for (let k = 0; k < 36 * cuts; k++) {
      const middle = (k + 0.5) * pitch;
      const [from, to] = Math.floor(middle / 30) % 2 === 0 ? [k, k + 1] : [k + 1, k];
      const [a, b, c, d] = [radii[ring], outer].flatMap((radius) =>
        [from, to].map((step) => polar(radius, step * pitch)),
      );
      // Two sectors of 10 degrees make a belt, and the belts of the three phases go and return in turn.
      const belt = outer > 47 && outer <= 57 ? [`belt${(Math.floor(middle / 20) + 5) % 6}`] : [];
      for (const points of [
        [a, b, d],
        [a, d, c],
      ])
        addCell(points, outer <= 45 ? "air" : "iron", ...belt);
    }
  }
  const faces = Array.from({ length: 36 * cuts }, (_, k) =>
    [k, k + 1].map((step) => nodeAt(polar(44.5, step * pitch))),
  );
  return { nodes, cells, groups: { ...regions, gap: { faces } }, maps };
}
