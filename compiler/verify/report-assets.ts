/** The style and the script of the report page. The script draws the traces in the element #traces with uPlot. */

export const pageStyle = `
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1f24; max-width: 1000px; margin: 2em auto; padding: 0 1em; }
h2 { font-size: 1.15em; margin: 1.5em 0 0; }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums; }
th, td { padding: 0.15em 1.2em 0.15em 0; text-align: left; border-bottom: 1px solid #d8dde3; }
select { font: inherit; }
.u-legend { font-size: 13px; }
.u-legend th, .u-legend td { border: 0; }
`;

export const pageScript = `
const traces = JSON.parse(document.getElementById("traces").textContent);
const root = document.getElementById("plots");
const colours = { prediction: "#0b62c4", band: "#0b62c430", truth: "#1b1f24", error: "#d1541c", tolerance: "#6a737d" };
let plots = [];

function figure(x, digits) {
  if (x === null || x === undefined) return "";
  const rounded = Number(x.toPrecision(digits));
  return rounded !== 0 && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e7) ? rounded.toExponential() : rounded;
}

function heading({ name, unit }) {
  root.appendChild(document.createElement("h2")).textContent = unit ? name + " (" + unit + ")" : name;
}

/** Whole decades around the data, and at most twelve: the first errors of a run may be far smaller than the rest. */
function decades(_, least, most) {
  if (!(most > 0)) return [0.1, 1];
  const top = Math.floor(Math.log10(most)) + 1;
  return [Number("1e" + Math.max(top - 12, Math.floor(Math.log10(least)))), Number("1e" + top)];
}

function powersOfTen(_, axis, least, most) {
  const [first, last] = [least, most].map((x) => Math.round(Math.log10(x)));
  return Array.from({ length: last - first + 1 }, (_, i) => Number("1e" + (first + i)));
}

function plot(trace, height, lines, { log = false, bands = [] } = {}) {
  const xs = lines[0].data.map((_, k) => (k + 1) * (trace.step ?? 1));
  const value = (_, x) => figure(x, 6);
  const ticks = (_, xs) => xs.map((x) => figure(x, 9));
  const options = {
    width: root.clientWidth,
    height,
    bands,
    cursor: { sync: { key: "steps" } },
    scales: { x: { time: false }, y: log ? { distr: 3, range: decades } : {} },
    axes: [{ values: ticks, size: 30 }, { values: ticks, size: 70, ...(log && { splits: powersOfTen, filter: (_, xs) => xs }) }],
    series: [
      { label: trace.step ? "time" : "point", value },
      ...lines.map(({ data, ...line }) => ({ width: 1.5, points: { show: false }, value, ...line })),
    ],
  };
  const plottable = (x) => (x === null || (log && !(x > 0)) ? null : x);
  plots.push(new uPlot(options, [xs, ...lines.map(({ data }) => data.map(plottable))], root));
}

function draw(trace) {
  for (const old of plots) old.destroy();
  plots = [];
  root.replaceChildren();
  for (const reading of trace.readings ?? []) {
    heading(reading);
    plot(trace, 120, [{ label: reading.name, stroke: colours.tolerance, data: reading.values }]);
  }
  for (const output of trace.outputs) {
    const { values, bounds, truth, tolerance } = output;
    const pairs = (others, f) => values.map((x, k) => (x === null || others[k] === null ? null : f(x, others[k])));
    heading(output);
    const prediction = [
      { label: "upper", stroke: colours.band, data: pairs(bounds, (x, bound) => x + bound) },
      { label: "lower", stroke: colours.band, data: pairs(bounds, (x, bound) => x - bound) },
      { label: "prediction", stroke: colours.prediction, data: values },
      { label: "truth", stroke: colours.truth, dash: [4, 4], data: truth },
    ];
    plot(trace, 280, prediction, { bands: [{ series: [1, 2], fill: colours.band }] });
    const errors = [
      { label: "bound", stroke: colours.prediction, data: bounds },
      { label: "error", stroke: colours.error, data: pairs(truth, (x, y) => Math.abs(x - y)) },
    ];
    if (tolerance) {
      errors.push({ label: "tolerance", stroke: colours.tolerance, dash: [8, 4], data: values.map(() => tolerance) });
    }
    plot(trace, 220, errors, { log: true });
  }
}

const choice = document.querySelector("select");
choice?.addEventListener("change", () => draw(traces[choice.selectedIndex]));
addEventListener("resize", () => plots.forEach((each) => each.setSize({ width: root.clientWidth, height: each.height })));
if (traces.length > 0) draw(traces[choice?.selectedIndex ?? 0]);
`;
