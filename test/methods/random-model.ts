import { defineModel } from "romlet/compiler";
import { parseExpression } from "../../compiler/expression/parse.js";
import { seededRandom } from "../../compiler/verify/random.js";

const zeros = (n) => Array.from({ length: n }, () => new Array(n).fill(0));
const times = (matrix, factor) => matrix.map((row) => row.map((entry) => entry * factor));

/** What a seed draws unless a test fixes it. */
function drawTraits(random) {
  const pick = (options) => options[Math.floor(random() * options.length)];
  const time = pick(["steady", "backward-euler", "backward-euler", "backward-euler", "crank-nicolson"]);
  return {
    time,
    size: pick([1, 2, 5, 8, 12, 16]),
    terms: pick([[], [], ["film"], ["film", "block"], ["flow"], ["film", "signed"], ["film", "flow", "curved"]]),
    convects: random() < 0.3,
    mass: time === "backward-euler" ? pick(["plain", "plain", "singular", "parametric"]) : "plain",
    initial: pick(["zero", "zero", "value", "input", "steady"]),
    uncertainStart: random() < 0.4,
    inaccurate: random() < 0.4,
    declared: pick(["none", "none", "fixed", "rate"]),
    stiffness: pick([1, 2, 5]),
    scaling: pick([0, 0, 6]),
    slowness: pick([0.3, 10, 300]),
  };
}

/**
 * A small network of conductances: stiff, badly scaled or non-symmetric as the seed has it. `share` is each output's
 * tolerance as a share of a typical value, so a large one leaves a coarse basis and errors that test the bound.
 */
export function randomDefinition(seed, fixedTraits = {}) {
  const random = seededRandom(seed);
  const traits = { ...drawTraits(random), ...fixedTraits };
  const n = traits.size;
  const signed = () => 2 * random() - 1;
  const decades = (count) => 10 ** (count * signed());
  const spread = () => 10 ** (traits.stiffness * (random() - 0.5));

  const network = (density) => {
    const matrix = zeros(n);
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < i; j++) {
        if (j < i - 1 && random() > density) continue;
        const conductance = spread();
        matrix[i][i] += conductance;
        matrix[j][j] += conductance;
        matrix[i][j] -= conductance;
        matrix[j][i] -= conductance;
      }
    }
    return matrix;
  };
  const diagonal = (entry) => zeros(n).map((row, i) => row.with(i, entry(i)));
  const skew = () => {
    const matrix = zeros(n);
    for (let i = 1; i < n; i++) [matrix[i][i - 1], matrix[i - 1][i]] = ((flow) => [-flow, flow])(2 * random());
    return matrix;
  };
  const grounding = diagonal(() => 0.1 * (1 + random()));
  const indefinite = () => diagonal((i) => 0.4 * signed() * grounding[i][i]);

  const accuracy = (size) => (traits.inaccurate ? size * random() * 0.03 : 0);
  const isTransient = traits.time !== "steady";
  const step = decades(traits.scaling / 2);
  const declared = (width) => {
    if (traits.declared === "fixed" && random() < 0.7) return { fixed: true };
    return traits.declared === "rate" && isTransient ? { rate: width / (30 * step) } : {};
  };
  const parameters = {};
  const parameter = (name, low, high, more = {}) => {
    parameters[name] = {
      range: [low, high],
      accuracy: accuracy(Math.min(high - low, Math.abs(low))),
      ...declared(high - low),
      ...more,
    };
    return name;
  };
  const kinds = {
    film: () => ({
      matrix: diagonal((i) => (i % 3 === 0 ? spread() : 0)),
      times: parameter("h", 0.1, 0.1 * 10 ** (0.1 + 2 * random()), { scale: "log" }),
    }),
    block: () => ({ matrix: network(0.1), times: `sqrt(${parameter("k", 1, 9)})` }),
    flow: () => ({ matrix: skew(), times: parameter("v", -0.5, 1) }),
    signed: () => ({ matrix: indefinite(), times: parameter("s", -1, 1) }),
    curved: () => ({ matrix: indefinite(), times: `cos(${parameter("angle", 0.5, 6)})` }),
  };
  const stiffness = [{ matrix: network(0.2) }, { matrix: grounding }, ...traits.terms.map((kind) => kinds[kind]())];
  if (traits.convects) stiffness.push({ matrix: skew() });

  const capacities = diagonal((i) =>
    traits.mass === "singular" && i % 3 === 1 ? 0 : 0.1 * traits.slowness * step * spread(),
  );
  const mass = [{ matrix: capacities }];
  if (traits.mass === "parametric") {
    const density = parameter("density", 0.5, 2, { fixed: true, rate: undefined });
    mass.push({ matrix: times(network(0), 0.01 * traits.slowness * step), times: density });
  }

  const units = Array.from({ length: n }, () =>
    traits.initial === "zero" && !traits.uncertainStart ? decades(traits.scaling / 2) : 1,
  );
  const [energy, drive] = [decades(traits.scaling * 2), decades(traits.scaling)];
  const scale = (term) => ({
    ...term,
    matrix: term.matrix.map((row, i) => row.map((entry, j) => energy * entry * (units[i] * units[j]))),
  });
  const loadVector = () => units.map((unit) => (random() < 0.5 ? signed() : 0.1) * energy * unit);
  const inputs = {
    u: { range: [0, drive], accuracy: accuracy(drive) },
    w: { range: [-0.3 * drive, 0.1 * drive], accuracy: accuracy(drive) },
  };
  const first = Object.keys(parameters)[0];
  const load = [
    { vector: loadVector(), input: "u" },
    { vector: loadVector(), input: "w", times: first && random() < 0.5 ? `1 + ${first} / 7` : 1 },
    ...(random() < 0.3 ? [{ vector: loadVector(), times: drive / 3 }] : []),
  ];
  const output = (entry) => {
    const unit = decades(traits.scaling);
    const tolerance = (traits.share ?? [100, 10, 1, 0.01, 1e-9][Math.floor(5 * random())]) * drive * unit;
    return {
      vector: units.map((size, i) => entry(i) * size * unit),
      tolerance,
      measured: { accuracy: 1e-3 * drive * unit },
    };
  };
  const value = { zero: 0, value: 2.7 * drive, input: "u", steady: "steady" }[traits.initial];
  return {
    name: "random",
    parameters,
    inputs,
    ...(isTransient && {
      time: { step, scheme: traits.time },
      initial: { value, within: traits.uncertainStart ? drive * random() : 0 },
    }),
    system: { stiffness: stiffness.map(scale), load, ...(isTransient && { mass: mass.map(scale) }) },
    outputs: { point: output((i) => Number(i === n - 1)), mixed: output(signed) },
  };
}

/** As a mesh in kelvin gives: inputs that count from an origin, and outputs with direct terms. */
function withOffsets(model) {
  const names = model.parameters.map(({ name }) => name);
  const drive = model.inputs[0].range[1];
  const origin = 293.15 * drive;
  return {
    ...model,
    inputs: model.inputs.map((input) => ({ ...input, origin, range: input.range.map((end) => end + origin) })),
    outputs: model.outputs.map((output) => {
      const size = output.measured.accuracy / drive / 1e-3;
      const term = (times, input) => ({ times: parseExpression(times, names, {}), input, place: {} });
      return { ...output, direct: [term(`${origin * size}`), term(`${size / 3} * (1 + ${names[0] ?? 0} / 7)`, 1)] };
    }),
  };
}

export function randomModel(seed, traits = {}) {
  const model = defineModel(randomDefinition(seed, traits));
  return (traits.offsets ?? seed % 5 === 3) ? withOffsets(model) : model;
}
