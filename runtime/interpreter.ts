import {
  addDenseProduct,
  addMultiple,
  addRow,
  addSymmetricProduct,
  addUpperProduct,
  clampedIndex,
  factorGeneral,
  factorSymmetric,
  solveGeneral,
  solveSymmetric,
} from "./kernels.js";
import { endOfBlock, field } from "./link.js";

const { firstSize, detail, next, operands, jump, width } = field;

function move(m: Float64Array, to: number, from: number, n: number): void {
  if (to < from) for (let i = 0; i < n; i++) m[to + i] = m[from + i];
  else if (to > from) for (let i = n - 1; i >= 0; i--) m[to + i] = m[from + i];
}

function clear(m: Float64Array, y: number, n: number): void {
  for (let i = 0; i < n; i++) m[y + i] = 0;
}

/** The instructions that work on whole arrays, as `execute` but for one instruction. */
function executeKernel(code: Int32Array, m: Float64Array, single: boolean, at: number): void {
  const op = code[at];
  const n = code[at + firstSize];
  const y = code[at + operands];
  const a = code[at + operands + 1];
  const b = code[at + operands + 2];
  switch (op) {
    case 32: // sum
      m[y] = 0;
      for (let i = 0; i < n; i++) m[y] = single ? Math.fround(m[y] + m[a + i]) : m[y] + m[a + i];
      break;
    case 33: // largest
      m[y] = m[a];
      for (let i = 1; i < n; i++) if (!(m[y] > m[a + i] || Number.isNaN(m[y]))) m[y] = m[a + i];
      break;
    case 34: // dot
      m[y] = 0;
      addRow(m, single, y, a, b, n, 1);
      break;
    case 35: // lookUp
      move(m, y, a + n * clampedIndex(m, b, code[at + detail]), n);
      break;
    case 36: // store
      move(m, y + n * clampedIndex(m, a, code[at + detail]), b, n);
      break;
    case 48: // denseProduct
    case 49: // addDenseProduct
      if (op === 48) clear(m, y, n);
      addDenseProduct(m, single, y, a, b, n, code[at + detail]);
      break;
    case 50: // symmetricProduct
    case 51: // addSymmetricProduct
      if (op === 50) clear(m, y, n);
      addSymmetricProduct(m, single, y, a, b, n);
      break;
    case 52: // upperProduct
    case 53: // addUpperProduct
      if (op === 52) clear(m, y, n);
      addUpperProduct(m, single, y, a, b, n, code[at + detail]);
      break;
    case 64: // factorSymmetric
      factorSymmetric(m, single, y, n);
      break;
    case 65: // solveSymmetric
      move(m, y, b, n);
      solveSymmetric(m, single, y, a, n);
      break;
    case 66: // factorGeneral
      factorGeneral(m, single, y, a, n);
      break;
    case 67: // solveGeneral
      move(m, y, code[at + operands + 3], n);
      solveGeneral(m, single, y, a, b, n);
      break;
  }
}

/**
 * Runs the linked block at `start` and returns the highest status raised. The cases are the codes of instructions.ts,
 * as literals because only those make a jump table. kernels.ts says why the rounding is written out.
 */
export function execute(code: Int32Array, m: Float64Array, single: boolean, start: number): number {
  let status = 0;
  for (let at = start; code[at] !== endOfBlock; at = code[at + next]) {
    const n = code[at + firstSize];
    const y = code[at + operands];
    let a = code[at + operands + 1];
    let b = code[at + operands + 2];
    const advancing = code[at + detail];
    const aStep = (advancing >> 1) & 1;
    const bStep = (advancing >> 2) & 1;
    switch (code[at]) {
      case 1: // copy
        if (aStep === 1) move(m, y, a, n);
        else for (let i = 0; i < n; i++) m[y + i] = m[a];
        break;
      case 2: // add
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = single ? Math.fround(m[a] + m[b]) : m[a] + m[b];
        break;
      case 3: // subtract
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = single ? Math.fround(m[a] - m[b]) : m[a] - m[b];
        break;
      case 4: // multiply
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = single ? Math.fround(m[a] * m[b]) : m[a] * m[b];
        break;
      case 5: // divide
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = single ? Math.fround(m[a] / m[b]) : m[a] / m[b];
        break;
      case 6: // min
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = m[m[a] < m[b] || Number.isNaN(m[a]) ? a : b];
        break;
      case 7: // max
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = m[m[a] > m[b] || Number.isNaN(m[a]) ? a : b];
        break;
      case 8: // below
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = m[a] < m[b] ? 1 : 0;
        break;
      case 9: // atMost
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = m[a] <= m[b] ? 1 : 0;
        break;
      case 10: // equals
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = m[a] === m[b] ? 1 : 0;
        break;
      case 11: // and
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = m[a] !== 0 && m[b] !== 0 ? 1 : 0;
        break;
      case 12: // or
        for (let i = 0; i < n; i++, a += aStep, b += bStep) m[y + i] = m[a] !== 0 || m[b] !== 0 ? 1 : 0;
        break;
      case 13: // not
        for (let i = 0; i < n; i++, a += aStep) m[y + i] = m[a] === 0 ? 1 : 0;
        break;
      case 14: // negate
        for (let i = 0; i < n; i++, a += aStep) m[y + i] = -m[a];
        break;
      case 15: // abs
        for (let i = 0; i < n; i++, a += aStep) m[y + i] = Math.abs(m[a]);
        break;
      case 16: // sqrt
        for (let i = 0; i < n; i++, a += aStep) m[y + i] = single ? Math.fround(Math.sqrt(m[a])) : Math.sqrt(m[a]);
        break;
      case 17: // floor
        for (let i = 0; i < n; i++, a += aStep) m[y + i] = Math.floor(m[a]);
        break;
      case 18: // select
        for (let i = 0, c = code[at + operands + 3]; i < n; i++, a += aStep, b += bStep, c += advancing >> 3) {
          m[y + i] = m[m[a] !== 0 ? b : c];
        }
        break;
      case 19: // addScaled
        if (aStep > bStep) addMultiple(m, single, y, a, b, n, 1);
        else {
          for (let i = 0; i < n; i++, a += aStep, b += bStep) {
            m[y + i] = single ? Math.fround(m[y + i] + Math.fround(m[a] * m[b])) : m[y + i] + m[a] * m[b];
          }
        }
        break;
      default:
        if (code[at] < 128) executeKernel(code, m, single, at);
        else status = Math.max(status, executeControl(code, m, single, at));
    }
  }
  return status;
}

/** As `execute`, but for one instruction that steers. */
function executeControl(code: Int32Array, m: Float64Array, single: boolean, at: number): number {
  const op = code[at];
  const n = code[at + firstSize];
  const operand = code[at + operands];
  if (op === 128) return m[operand] !== 0 ? n : 0; // raise
  if (op === 129) return execute(code, m, single, m[operand] !== 0 ? at + width : code[at + jump]); // when
  if (op === 132) return execute(code, m, single, code[at + jump]); // call
  let status = 0;
  for (let k = 0; k < n; k++) {
    m[operand] = k;
    status = Math.max(status, execute(code, m, single, at + width));
    if (op === 131 && m[code[at + operands + 1]] !== 0) break; // repeatUntil
  }
  return status;
}
