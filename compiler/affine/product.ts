import { magnitudes, type Vector } from "../dense/vector.js";
import { RowStore } from "../iterative/row-store.js";
import type { Enclosed } from "../rounding/offline.js";
import { multiply, multiplyTransposed, transpose } from "../sparse/matrix.js";
import type { Operator } from "./operator.js";

/** The products of one operator. Every way to them sums each row in the same order, and so gives the same bits. */
export interface Products {
  readonly times: (x: Vector) => Vector;
  readonly apply: (x: Vector) => Enclosed;
}

/** An operator with this many entries is worth a copy in WebAssembly, once it has been used this often. */
const residentEntries = 2 ** 13;
const residentUses = 4;

function plainProducts({ matrix, slack, symmetric }: Operator): Products {
  const product = symmetric ? multiplyTransposed : multiply;
  return {
    times: (x) => product(matrix, x),
    apply: (x) => ({ value: product(matrix, x), error: product(slack, magnitudes(x)) }),
  };
}

function residentProducts({ matrix, slack, symmetric }: Operator): Products {
  const { columns: size, values } = matrix;
  const store = new RowStore([matrix], 3 * size + values.length);
  const rows = store.rows(symmetric ? matrix : transpose(matrix));
  const [operand, value, error] = [0, 1, 2].map(() => store.vector(size));
  const loaded = (x: Vector): Vector => {
    if (x.length !== size) throw new RangeError(`Expected a vector of ${size} entries, got ${x.length}.`);
    operand.set(x);
    return operand;
  };
  let radii: Vector | undefined;
  return {
    times: (x) => store.multiply(rows, loaded(x), value).slice(),
    apply: (x) => {
      if (radii === undefined) {
        radii = store.vector(values.length);
        radii.set((symmetric ? slack : transpose(slack)).values);
      }
      store.enclose(rows, radii, loaded(x), value, error);
      return { value: value.slice(), error: error.slice() };
    },
  };
}

/** Returns a function to call for each product. */
export function productsOf(operator: Operator): () => Products {
  let [products, uses] = [plainProducts(operator), 0];
  return () => {
    if (++uses === residentUses && operator.matrix.values.length >= residentEntries)
      products = residentProducts(operator);
    return products;
  };
}
