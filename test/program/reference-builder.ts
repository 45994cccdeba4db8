/**
 * The builder's methods, evaluated naively from the formulas of the instruction set. It shares no code with the compiler
 * or the runtime: every real has a cell of its own, nothing is planned, and each result is complete before it is stored.
 */
export function referenceBuilder(round, counts) {
  let block = [];
  let status = 0;
  const range = (n) => Array.from({ length: n }, (_, i) => i);
  const record = (body) => {
    const outer = block;
    const own = [];
    block = own;
    body();
    block = outer;
    return () => {
      for (const action of own) action();
    };
  };
  const fresh = (n) => valueOver(range(n).map(() => ({})));
  const constant = (xs) => valueOver((typeof xs === "number" ? [xs] : [...xs]).map((x) => ({ x: round(x) })));
  const lift = (operand) => (typeof operand === "number" ? constant(operand) : operand);
  const read = (value) =>
    value.cells.map(({ x }) => {
      if (x === undefined) throw new Error("The test program reads a real that it has not set.");
      return x;
    });
  const put = (target, xs) => {
    for (const [i, x] of xs.entries()) target.cells[i].x = round(Number(x));
  };
  const assign = (target, sources, formula) => {
    block.push(() => put(target, formula(...sources.map(lift).map(read))));
    return target;
  };
  const assignEach = (target, sources, formula) =>
    assign(target, sources, (...arrays) =>
      range(target.length).map((i) => formula(...arrays.map((xs) => xs[xs.length === 1 ? 0 : i]))),
    );
  const map = (sources, formula) =>
    assignEach(fresh(sources.map((source) => lift(source).length).find((n) => n !== 1) ?? 1), sources, formula);
  const clamp = (v, count) => (v >= count ? count - 1 : v >= 1 ? Math.trunc(v) : 0);
  const greater = (a, b) => (a > b || Number.isNaN(a) ? a : b);
  const plusTimes = (s, a, b) => round(s + round(a * b));
  const minusTimes = (s, a, b) => round(s - round(a * b));

  const formulas = {
    plus: (a, b) => a + b,
    minus: (a, b) => a - b,
    times: (a, b) => a * b,
    over: (a, b) => a / b,
    min: (a, b) => (a < b || Number.isNaN(a) ? a : b),
    max: greater,
    below: (a, b) => a < b,
    atMost: (a, b) => a <= b,
    equals: (a, b) => a === b,
    and: (a, b) => a !== 0 && b !== 0,
    or: (a, b) => a !== 0 || b !== 0,
    not: (a) => a === 0,
    negated: (a) => -a,
    squared: (a) => a * a,
    copy: (a) => a,
    abs: Math.abs,
    sqrt: Math.sqrt,
    floor: Math.floor,
  };

  function valueOver(cells) {
    const self = {
      cells,
      length: cells.length,
      slice: (start, end) => valueOver(cells.slice(start, end)),
      at: (i) => valueOver([cells[i]]),
      set: (source) => void assignEach(self, [source], (x) => x),
      sum: () => assign(fresh(1), [self], (xs) => [xs.reduce((s, x) => round(s + x), 0)]),
      largest: () => assign(fresh(1), [self], (xs) => [xs.reduce(greater, -Infinity)]),
      dot: (other) => assign(fresh(1), [self, other], (a, b) => [a.reduce((s, x, i) => plusTimes(s, x, b[i]), 0)]),
      lookUp: (index, n) =>
        assign(fresh(n), [self, index], (xs, [v]) => xs.slice(clamp(v, xs.length / n) * n).slice(0, n)),
      store: (index, x) =>
        void block.push(() => put(self.slice(clamp(read(index)[0], cells.length / x.length) * x.length), read(x))),
    };
    for (const [name, formula] of Object.entries(formulas)) self[name] = (...others) => map([self, ...others], formula);
    return self;
  }

  const storedColumns = ({ kind, columns }, i) =>
    range(columns).filter((j) => (kind === "symmetric" ? j <= i : kind === "dense" || j >= i));
  const pack = (matrix, entry) => range(matrix.rows).flatMap((i) => storedColumns(matrix, i).map((j) => entry(i, j)));
  const unpack = (matrix, entries) => {
    const a = range(matrix.rows).map(() => []);
    for (const [k, [i, j]] of pack(matrix, (i, j) => [i, j]).entries()) {
      a[i][j] = entries[k];
      if (matrix.kind === "symmetric") a[j][i] = entries[k];
    }
    return a;
  };
  // `reduce` skips the holes that an upper matrix has before its diagonal.
  const addProduct = (target, start, matrix, x) =>
    assign(target, [start, matrix.entries, x], (y, entries, xs) =>
      unpack(matrix, entries).map((row, i) => row.reduce((s, a, j) => plusTimes(s, a, xs[j]), y[i] ?? 0)),
    );
  const substituteForward = (a, y) => {
    for (const i of range(y.length)) for (const k of range(i)) y[i] = minusTimes(y[i], a[i][k], y[k]);
  };

  const lasting = [];
  const declare =
    (isState) =>
    (_name, n, initial = 0) => {
      const value = fresh(n);
      lasting.push({ value, isState, initial: typeof initial === "number" ? range(n).map(() => initial) : initial });
      return value;
    };
  const [inputs, values, bounds, errors] = [counts.inputs, counts.outputs, counts.outputs, counts.outputs].map(fresh);

  return {
    inputs,
    values,
    bounds,
    errors,
    constant,
    constantMatrix: (kind, rows, columns, entry) => ({ entries: constant(pack({ kind, rows, columns }, entry)) }),
    state: declare(true),
    cache: declare(false),
    variable: fresh,
    select: (...sources) => map(sources, (condition, a, b) => (condition !== 0 ? a : b)),
    concat: (parts) => valueOver(parts.flatMap((part) => lift(part).cells)).copy(),
    addScaled: (target, x, factor) => void assignEach(target, [target, x, factor], plusTimes),
    scaleInto: (target, x, factor) => void assignEach(target, [x, factor], formulas.times),
    product: (matrix, x) => addProduct(fresh(matrix.rows), 0, matrix, x),
    productInto: (target, matrix, x) => addProduct(target, 0, matrix, x),
    addProduct: (target, matrix, x) => addProduct(target, target, matrix, x),
    factorSymmetric: (matrix) =>
      assign(matrix.entries, [matrix.entries], (entries) => {
        const a = unpack(matrix, entries);
        for (const i of range(matrix.rows)) {
          for (const j of range(i)) for (const k of range(j)) a[i][j] = minusTimes(a[i][j], a[j][k], a[i][k]);
          for (const j of range(i)) {
            const l = round(a[i][j] * a[j][j]);
            a[i][i] = minusTimes(a[i][i], a[i][j], l);
            a[i][j] = l;
          }
          a[i][i] = round(1 / a[i][i]);
        }
        return pack(matrix, (i, j) => a[i][j]);
      }),
    solveSymmetric: (matrix, b) =>
      assign(fresh(b.length), [matrix.entries, b], (entries, y) => {
        const a = unpack(matrix, entries);
        substituteForward(a, y);
        for (const i of range(y.length)) y[i] = round(y[i] * a[i][i]);
        for (const i of range(y.length).reverse()) for (const k of range(i)) y[k] = minusTimes(y[k], a[i][k], y[i]);
        return y;
      }),
    factorGeneral: (matrix, pivots) =>
      assign(valueOver([...matrix.entries.cells, ...pivots.cells]), [matrix.entries], (entries) => {
        const a = unpack(matrix, entries);
        const chosen = range(a.length).map((k) => {
          const later = range(a.length).slice(k + 1);
          const p = later.reduce((best, i) => (Math.abs(a[i][k]) > Math.abs(a[best][k]) ? i : best), k);
          [a[k], a[p]] = [a[p], a[k]];
          a[k][k] = round(1 / a[k][k]);
          for (const i of later) {
            a[i][k] = round(a[i][k] * a[k][k]);
            for (const j of later) a[i][j] = minusTimes(a[i][j], a[k][j], a[i][k]);
          }
          return p;
        });
        return [...a.flat(), ...chosen];
      }),
    solveGeneral: (matrix, pivots, b) =>
      assign(fresh(b.length), [matrix.entries, pivots, b], (entries, chosen, y) => {
        const a = unpack(matrix, entries);
        for (const [k, p] of chosen.map((v) => clamp(v, y.length)).entries()) [y[k], y[p]] = [y[p], y[k]];
        substituteForward(a, y);
        for (const i of range(y.length).reverse()) {
          for (const k of range(y.length).slice(i + 1)) y[i] = minusTimes(y[i], a[i][k], y[k]);
          y[i] = round(y[i] * a[i][i]);
        }
        return y;
      }),
    raise: (code, condition) =>
      void block.push(() => {
        if (read(condition)[0] !== 0) status = Math.max(status, code);
      }),
    when: (condition, then, otherwise = () => {}) => {
      const branches = [record(then), record(otherwise)];
      block.push(() => branches[read(condition)[0] !== 0 ? 0 : 1]());
    },
    repeat: (limit, body) => {
      const index = fresh(1);
      let done = constant(0);
      const pass = record(() => {
        done = body(index) ?? done;
      });
      block.push(() => {
        for (const k of range(limit)) {
          put(index, [k]);
          pass();
          if (read(done)[0] !== 0) break;
        }
      });
    },
    routine: (body) => {
      const run = record(body);
      return () => block.push(run);
    },
    build: (entries) => {
      const elapsed = fresh(1);
      const [step, resume] = [record(entries.step), record(() => entries.resume(elapsed))];
      for (const { value, initial } of lasting) put(value, initial);
      return {
        step: (row) => {
          put(inputs, row);
          for (const i of range(counts.outputs))
            [values.cells[i].x, bounds.cells[i].x, errors.cells[i].x] = [NaN, Infinity, NaN];
          status = 0;
          step();
          return { status, values: read(values), bounds: read(bounds), errors: read(errors) };
        },
        restart: (time) => {
          for (const { value, initial, isState } of lasting) if (!isState) put(value, initial);
          put(elapsed, [time]);
          resume();
        },
        state: () => lasting.filter(({ isState }) => isState).flatMap(({ value }) => read(value)),
      };
    },
  };
}
