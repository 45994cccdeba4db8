import { instructionSet } from "../../runtime/instructions.js";
import { entryNames } from "../../runtime/program.js";
import {
  blocksRunBy,
  type Draft,
  type DraftBlock,
  type DraftInstruction,
  type DraftSpan,
  mapBlocks,
  type Storage,
} from "./draft.js";

/** For each scratch array, a bit for each word whose present contents may still be read. */
type Live = Map<Storage, bigint>;

/** One place where an instruction runs. Calls are expanded, so a routine is judged anew for each caller. */
interface Site {
  readonly instruction: DraftInstruction;
  readonly blocks: readonly (readonly Site[])[];
  /** No instruction with a later position can have run before this one. An outermost loop shares one horizon. */
  readonly horizon: { position: number };
  /** Of a loop: what is live after a pass. It only grows, which keeps nested loops quick. */
  carried?: Live;
}

interface Analysis {
  isNeeded(site: Site, liveAfter: Live): boolean;
  onWrite?(site: Site, target: DraftSpan, liveAfter: Live): void;
}

const isScratch = (span: DraftSpan): boolean => span.region.region === "scratch";
const isLoop = ({ op }: DraftInstruction): boolean => op === "repeat" || op === "repeatUntil";
const maskOf = ({ offset, length }: DraftSpan): bigint => ((1n << BigInt(length)) - 1n) << BigInt(offset);

function targetsOf({ op, operands }: DraftInstruction): DraftSpan[] {
  return operands.filter((_, k) => instructionSet[op].operands[k].access !== "read");
}

function expand(draft: Draft, entry: DraftBlock): { sites: Site[]; firstWrite: Map<Storage, number> } {
  const firstWrite = new Map<Storage, number>([[draft.elapsed, 0]]);
  let position = 0;
  const sitesOf = (block: DraftBlock, loopHorizon?: Site["horizon"]): Site[] =>
    block.map((instruction) => {
      position++;
      for (const { region } of targetsOf(instruction)) if (!firstWrite.has(region)) firstWrite.set(region, position);
      const horizon = loopHorizon ?? { position };
      const inherited = isLoop(instruction) ? horizon : loopHorizon;
      const blocks = blocksRunBy(instruction, draft).map((inner) => sitesOf(inner, inherited));
      horizon.position = position;
      return { instruction, blocks, horizon };
    });
  return { sites: sitesOf(entry), firstWrite };
}

function use(live: Live, span: DraftSpan): void {
  if (isScratch(span)) live.set(span.region, (live.get(span.region) ?? 0n) | maskOf(span));
}

function overwrite(live: Live, span: DraftSpan): void {
  const rest = (live.get(span.region) ?? 0n) & ~maskOf(span);
  if (rest === 0n) live.delete(span.region);
  else live.set(span.region, rest);
}

/** Returns whether `into` grew. */
function merge(into: Live, from: Live): boolean {
  let grew = false;
  for (const [storage, mask] of from) {
    const before = into.get(storage) ?? 0n;
    if ((before | mask) === before) continue;
    into.set(storage, before | mask);
    grew = true;
  }
  return grew;
}

function throughLoop(site: Site, liveAfter: Live, analysis: Analysis): Live {
  const [index, done] = site.instruction.operands;
  site.carried ??= new Map();
  merge(site.carried, liveAfter);
  for (;;) {
    const live = backward(site.blocks[0], new Map(site.carried), analysis);
    const isNeeded = analysis.isNeeded(site, live);
    analysis.onWrite?.(site, index, live);
    overwrite(live, index);
    const nextPass = new Map(live);
    if (isNeeded && done !== undefined) use(nextPass, done);
    if (!merge(site.carried, nextPass)) return live;
  }
}

/** Turns what is live after the sites into what is live before them. It may change `live`. */
function backward(sites: readonly Site[], live: Live, analysis: Analysis): Live {
  for (let s = sites.length - 1; s >= 0; s--) {
    const site = sites[s];
    const { op, operands } = site.instruction;
    if (isLoop(site.instruction)) {
      live = throughLoop(site, live, analysis);
      continue;
    }
    if (op === "call") live = backward(site.blocks[0], live, analysis);
    if (op === "when") {
      const otherwise = backward(site.blocks[1], new Map(live), analysis);
      live = backward(site.blocks[0], live, analysis);
      merge(live, otherwise);
    }
    if (!analysis.isNeeded(site, live)) continue;
    const shapes = instructionSet[op].operands;
    for (let k = 0; k < operands.length; k++) {
      if (shapes[k].access !== "read" && isScratch(operands[k])) analysis.onWrite?.(site, operands[k], live);
    }
    for (let k = 0; k < operands.length; k++) if (shapes[k].access === "write") overwrite(live, operands[k]);
    for (let k = 0; k < operands.length; k++) if (shapes[k].access !== "write") use(live, operands[k]);
  }
  return live;
}

/** Drops the instructions on which no result, status, state or cache depends. */
export function removeDeadCode(draft: Draft): Draft {
  const needed = new Set<DraftInstruction>();
  const isNeeded = ({ instruction, blocks }: Site, live: Live): boolean => {
    if (needed.has(instruction)) return true;
    const matters =
      instruction.op === "raise" ||
      targetsOf(instruction).some(
        (span) => !isScratch(span) || ((live.get(span.region) ?? 0n) & maskOf(span)) !== 0n,
      ) ||
      blocks.some((block) => block.some((inner) => needed.has(inner.instruction)));
    if (matters) needed.add(instruction);
    return matters;
  };
  const entries = entryNames.map((entry) => expand(draft, draft[entry]).sites);
  // What one caller needs of a routine runs for all of them, and then needs its operands there too.
  let count: number;
  do {
    count = needed.size;
    for (const sites of entries) backward(sites, new Map(), { isNeeded });
  } while (needed.size > count && draft.routines.length > 0);

  const prune = (block: DraftBlock): DraftBlock =>
    block.filter((each) => needed.has(each)).map((each) => ({ ...each, blocks: each.blocks.map(prune) }));
  return mapBlocks(draft, prune);
}

/** Calls `report` for each scratch array that is written while another holds something that is read later. */
export function forEachLiveConflict(draft: Draft, report: (written: Storage, live: Storage) => void): void {
  for (const entry of entryNames) {
    const { sites, firstWrite } = expand(draft, draft[entry]);
    backward(sites, new Map(), {
      isNeeded: () => true,
      onWrite: ({ horizon }, { region }, live) => {
        for (const other of live.keys()) {
          // A variable that is set only in a branch, or entry by entry, looks live from the start, but holds nothing yet.
          if (other !== region && (firstWrite.get(other) ?? Infinity) <= horizon.position) report(region, other);
        }
      },
    });
  }
}
