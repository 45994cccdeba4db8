import { referenceElements } from "../fem/element.js";
import { listNames } from "../readers/text.js";
import { cellsAround, type Domain, formatPoint, middleOf, type Piece } from "./domain.js";
import { labelOf } from "./groups.js";

/** Numbers from 0 the sets into which the links join `count` things. */
export function componentsOf(count: number, links: Iterable<readonly number[]>): number[] {
  const parents = Array.from({ length: count }, (_, i) => i);
  const rootOf = (start: number): number => {
    let i = start;
    for (; parents[i] !== i; i = parents[i]) parents[i] = parents[parents[i]];
    return i;
  };
  for (const link of links) for (const i of link) parents[rootOf(i)] = rootOf(link[0]);
  const numbers = new Map<number, number>();
  return parents.map((_, i) => {
    if (!numbers.has(rootOf(i))) numbers.set(rootOf(i), numbers.size);
    return numbers.get(rootOf(i)) as number;
  });
}

/** The nodes of each connected body. */
export function bodiesOf({ nodes, cells }: Domain, contacts: readonly (readonly number[])[] = []): number[][] {
  const bodies: number[][] = [];
  for (const [node, body] of componentsOf(nodes.length, [...cells.map((cell) => cell.nodes), ...contacts]).entries()) {
    bodies[body] ??= [];
    bodies[body].push(node);
  }
  return bodies;
}

/** The subject of a message about one body, and a cure to append if it may have been meant to touch another. */
export function describeBody(domain: Domain, body: readonly number[]): { subject: string; joining: string } {
  if (body.length === domain.nodes.length) return { subject: "the body", joining: "" };
  const members = new Set(body);
  const cells = domain.cells.filter(({ nodes }) => members.has(nodes[0]));
  const labels = [...new Set(cells.flatMap(({ groups }) => groups.map(labelOf)))];
  return {
    subject: `the separate body at ${formatPoint(domain, middleOf(domain, cells[0]))}, in ${listNames(labels)},`,
    joining: " If it should touch another, make them share nodes, with BooleanFragments or Coherence in Gmsh.",
  };
}

/** Gives each side of these faces nodes of its own, so that a field can jump there. The rim of a crack stays joined. */
export function cutAlong(domain: Domain, faces: readonly Piece[]): Domain {
  if (faces.length === 0) return domain;
  const { cells } = domain;
  const cuts = new Set(faces.map(({ sides }) => sides.map(({ owner }) => owner).join()));
  const areJoined = (a: number, b: number): boolean => {
    const shared = cells[a].nodes.filter((node) => cells[b].nodes.includes(node));
    return shared.length === referenceElements[cells[a].kind].facets?.nodes[0].length && !cuts.has(`${a},${b}`);
  };
  const around = cellsAround(domain);
  const nodes = [...domain.nodes];
  const renumbered = cells.map((cell) => ({ ...cell, nodes: [...cell.nodes] }));
  for (const node of new Set(
    faces.flatMap(({ sides: [{ owner, local }] }) => local.map((k) => cells[owner].nodes[k])),
  )) {
    const star = around[node];
    const links = star.flatMap((a, i) => star.flatMap((b, j) => (i < j && areJoined(a, b) ? [[i, j]] : [])));
    const copies = [node];
    for (const [i, side] of componentsOf(star.length, links).entries()) {
      copies[side] ??= nodes.push(nodes[node]) - 1;
      renumbered[star[i]].nodes[cells[star[i]].nodes.indexOf(node)] = copies[side];
    }
  }
  return { ...domain, nodes, cells: renumbered };
}
