import type { MatlabMatrix } from "../readers/matlab-path.js";
import { diagonal } from "../sparse/matrix.js";

/** The part that each of a file's matrices most likely plays, going by their names and sizes. */
export interface Roles {
  readonly size: number;
  /** Never empty. Every term of A and E but the first gets a parameter. */
  readonly A: readonly MatlabMatrix[];
  readonly E: readonly MatlabMatrix[];
  readonly B?: MatlabMatrix;
  readonly C?: MatlabMatrix;
  readonly D?: MatlabMatrix;
  /** E x' = A x + B u, where a missing E is the identity. Otherwise K x = f, where it means a steady model. */
  readonly isStateSpace: boolean;
  /** M x'' + D x' + K x = f. Then A holds the terms of K, and E those of M. */
  readonly isSecondOrder: boolean;
  readonly damping: readonly MatlabMatrix[];
}

const mostTerms = 12;

/** `sys.` for `sys.A{4}`. */
const holderOf = ({ path }: MatlabMatrix): string => path.slice(0, path.lastIndexOf(".") + 1);
const leafOf = (matrix: MatlabMatrix): string => matrix.path.slice(holderOf(matrix).length);

/** Those called `stems`, also with a number or an index; or else, those whose names start that way. */
function named(matrices: readonly MatlabMatrix[], stems: string): MatlabMatrix[] {
  const matching = (pattern: string, flags: string): MatlabMatrix[] =>
    matrices.filter((matrix) => new RegExp(pattern, flags).test(leafOf(matrix)));
  const numbered = `^(${stems})_?\\d*([{(].*)?$`;
  const [found = []] = [matching(numbered, ""), matching(numbered, "i"), matching(`^(${stems})`, "")].filter(
    (list) => list.length > 0,
  );
  const family = found.filter((matrix) => holderOf(matrix) === holderOf(found[0]));
  const order = new Intl.Collator("en", { numeric: true }).compare;
  const isNumbered = family.every((matrix) => new RegExp(numbered, "i").test(leafOf(matrix)));
  return (isNumbered ? family.sort((a, b) => order(a.path, b.path)) : family).slice(0, mostTerms);
}

/** Adds `Atop` to `A`, and `K_film` to `K`. */
function withSiblings(family: readonly MatlabMatrix[], matrices: readonly MatlabMatrix[]): MatlabMatrix[] {
  const stem = family.find((matrix) => /^[AK]$/.test(leafOf(matrix)));
  const siblings = stem ? matrices.filter(({ path }) => path.startsWith(stem.path)) : [];
  return [...new Set([...family, ...siblings])].slice(0, mostTerms);
}

/** The term that reaches the most unknowns is the constant one. */
function fullestFirst(terms: readonly MatlabMatrix[]): MatlabMatrix[] {
  const reaches = terms.map((term) => diagonal(term.read()).filter((value) => value !== 0).length);
  const first = reaches.indexOf(Math.max(...reaches));
  return [...terms.filter((_, k) => k === first), ...terms.filter((_, k) => k !== first)];
}

/** Nothing if the file has no square matrix. Under a sine, M and K alone are an undamped structure, and in time a thermal one. */
export function guessRoles(matrices: readonly MatlabMatrix[], isSwept: boolean): Roles | undefined {
  const squares = matrices.filter(({ rows, columns }) => rows === columns).sort((a, b) => b.rows - a.rows);
  if (squares.length === 0) return undefined;
  // A scalar called "a" is a coefficient rather than the system, if the file has anything larger.
  const large = squares.filter(({ rows }) => rows > 1 || squares[0].rows === 1);
  const masses = "E|M|mass|Mass";
  const dynamics = withSiblings(named(large, "A"), large);
  const stiffness = withSiblings(named(large, "K|S|stiffness|Stiffness"), large);
  const unnamed = large.find((matrix) => !named(large, masses).includes(matrix)) ?? large[0];
  const [family] = [dynamics, stiffness, [unnamed]].filter((list) => list.length > 0);
  const size = family[0].rows;
  const A = fullestFirst(family.filter(({ rows }) => rows === size));

  const isBeside = (matrix: MatlabMatrix): number => Number(holderOf(matrix) === holderOf(A[0]));
  const others = matrices.filter((matrix) => !A.includes(matrix)).sort((a, b) => isBeside(b) - isBeside(a));
  const full = others.filter(({ rows, columns }) => rows === size && columns === size);
  const thin = others.filter(({ rows, columns }) => (rows === size) !== (columns === size));
  const isStateSpace = dynamics.length > 0;
  // Beside a stiffness matrix, a square C or D is a damping or a heat capacity.
  const [mass, damping] = [named(full, masses), isStateSpace ? [] : named(full, "C|D")];
  const isSecondOrder =
    mass.length > 0 && (damping.length > 0 || (isSwept && !isStateSpace && !/^E/i.test(leafOf(mass[0]))));
  const ports = isStateSpace ? [...thin, ...full] : thin;
  const [namedB, namedC] = [named(ports, "B|F|load|rhs")[0], named(ports, "C|L|output")[0]];
  const B = namedB ?? thin.find((matrix) => matrix.rows === size && matrix !== namedC);
  const C = namedC ?? thin.find((matrix) => matrix.columns === size && matrix !== B && !/^[BF]/i.test(leafOf(matrix)));
  const fitsD = ({ rows, columns }: MatlabMatrix): boolean =>
    B !== undefined && C !== undefined && rows === countAcross(C, size) && columns === countAcross(B, size);
  const [D] = named(others.filter(fitsD), "D");
  if (isSecondOrder)
    return { size, A, E: fullestFirst(mass), B, C, isStateSpace, isSecondOrder, damping: fullestFirst(damping) };
  return { size, A, E: fullestFirst([...mass, ...damping]), B, C, D, isStateSpace, isSecondOrder, damping: [] };
}

/** How many vectors of `size` entries a matrix holds. */
export function countAcross({ rows, columns }: MatlabMatrix, size: number): number {
  return rows === size ? columns : rows;
}
