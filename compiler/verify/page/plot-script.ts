/** The part of the page's script that draws traces and convergence with uPlot. Users' text goes into text nodes only. */
export const plotScript = `
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue("--" + name).trim();

function add(parent, tag, className, text) {
  const element = parent.appendChild(document.createElement(tag));
  if (className) element.className = className;
  if (text !== undefined) element.textContent = text;
  return element;
}

/** Returns a function that gives the index of the chosen title. */
function choice(parent, label, titles, onChange) {
  if (titles.length < 2) return () => 0;
  const select = add(add(parent, "label", "", label + " "), "select");
  for (const title of titles) add(select, "option", "", title);
  select.addEventListener("change", onChange);
  return () => select.selectedIndex;
}

function figure(x, digits) {
  if (x === null || x === undefined) return "";
  const rounded = Number(x.toPrecision(digits));
  return rounded !== 0 && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e7) ? rounded.toExponential() : "" + rounded;
}

const short = (x) => (x < 1e5 ? figure(x, 7) : Number(x.toPrecision(7)).toExponential().replace("+", ""));

function wholeDecades(least, most) {
  return [Math.floor(Math.log10(least)), Math.floor(Math.log10(most)) + 1].map((power) => Number("1e" + power));
}

/** Down to four decades below the top of the lowest line: the first errors of a run may be far smaller still. */
function decades(chart, least, most) {
  if (!(most > 0)) return [0.1, 1];
  const tops = chart.data.slice(1).map((line) => line.reduce((top, x) => Math.max(top, x ?? 0), 0));
  const lowest = Math.min(most / 1e4, ...tops.filter((top) => top > 0)) / 1e4;
  return wholeDecades(Math.max(least, lowest), most);
}

function powersOfTen(_, axis, least, most) {
  const [first, last] = [least, most].map((x) => Math.round(Math.log10(x)));
  const stride = Math.ceil((last - first) / 9);
  return Array.from({ length: Math.floor((last - first) / stride) + 1 }, (_, i) => Number("1e" + (last - i * stride))).reverse();
}

/** Powers of ten over many decades, 1, 2 and 5 over a few, and even steps within one. */
function logTicks(_, axis, least, most) {
  const [first, span] = [Math.floor(Math.log10(least)), Math.log10(most / least)];
  const step = 10 ** Math.floor(Math.log10((most - least) / 2));
  const ticks =
    span < 1
      ? Array.from({ length: 21 }, (_, k) => (Math.ceil(least / step) + k * (most - least > 10 * step ? 2 : 1)) * step)
      : Array.from({ length: Math.ceil(span) + 2 }, (_, k) => (span < 4 ? [1, 2, 5] : [1]).map((m) => Number(m + "e" + (first + k)))).flat();
  return ticks.filter((x) => x >= least && x <= most);
}

function markAt(x) {
  return ({ ctx, bbox, valToPos }) => {
    ctx.save();
    ctx.fillStyle = colour("warning") + "55";
    ctx.fillRect(valToPos(x, "x", true) - 2 * devicePixelRatio, bbox.top, 4 * devicePixelRatio, bbox.height);
    ctx.restore();
  };
}

/** The x values, their label, and where given: a key that links cursors, a marked x, whole ticks only, a log scale, a backdrop. */
function plot(root, { xs, label, key, mark, whole, isLog, behind }, height, lines, { log = false, bands = [], range = decades } = {}) {
  const value = (_, x) => figure(x, 6);
  const line = { stroke: colour("rule"), width: 1 };
  const axis = { values: (_, ticks) => ticks.map((x) => figure(x, 7)), stroke: colour("quiet"), grid: line, ticks: line };
  const options = {
    width: root.clientWidth,
    height,
    bands,
    cursor: key ? { sync: { key } } : {},
    hooks: { drawAxes: [...(mark === undefined ? [] : [markAt(mark)]), ...(behind ? [behind] : [])] },
    scales: { x: { time: false, ...(isLog && { distr: 3, range: (_, least, most) => [least, most] }), ...(xs.length === 1 && { range: [xs[0] - 1, xs[0] + 1] }) }, y: log ? { distr: 3, range } : {} },
    axes: [
      { ...axis, size: 30, ...(isLog && { splits: logTicks, filter: (_, ticks) => ticks, values: (_, ticks) => ticks.map(short) }), ...(whole && { incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000] }) },
      { ...axis, size: 72, space: 22, ...(log && { splits: powersOfTen, filter: (_, ticks) => ticks }) },
    ],
    series: [{ label, value }, ...lines.map(({ data, ...rest }) => ({ width: 1.5, points: { show: false }, value, ...rest }))],
  };
  const plottable = (x) => (Number.isFinite(x) && (!log || x > 0) ? x : null);
  const chart = new uPlot(options, [xs, ...lines.map(({ data }) => Array.from(data, plottable))], root);
  const observer = new ResizeObserver(() => chart.width === root.clientWidth || chart.setSize({ width: root.clientWidth, height }));
  observer.observe(root);
  return () => {
    observer.disconnect();
    chart.destroy();
  };
}

const dots = (stroke, size) => ({ show: true, size, stroke, fill: stroke, width: 0 });

function drawTraces(root, { traces, mark }) {
  const controls = add(root, "div", "controls");
  const plots = add(root, "div");
  const key = "figure " + root.dataset.figure;
  const chosen = choice(controls, "Case", traces.map(({ title }) => title), draw);
  let removers = [];

  function draw() {
    for (const remove of removers) remove();
    removers = [];
    plots.replaceChildren();
    const { step, readings, outputs } = traces[chosen()];
    const xs = Array.from((outputs[0] ?? readings[0])?.values ?? [], (_, k) => (k + 1) * (step ?? 1));
    const along = { xs, label: step ? "time" : "point", key, mark: mark && xs[mark - 1], whole: !step };
    const show = (...rest) => removers.push(plot(plots, along, ...rest));
    const heading = ({ name, unit }) => add(plots, "h3", "", unit ? name + " (" + unit + ")" : name);
    // The points of a steady model have nothing between them.
    const series = (label, name, data, style) => {
      const stroke = colour(name);
      const apart = { paths: () => null, points: dots(stroke, xs.length > 200 ? 3 : 5) };
      return { label, stroke, data, ...(step && xs.length > 1 ? style : apart) };
    };
    for (const reading of step ? readings : []) {
      heading(reading);
      show(90, [series(reading.name, "reading", reading.values, { paths: uPlot.paths.stepped({ align: -1 }) })]);
    }
    for (const output of outputs) {
      const { values, bounds, errors, tolerance } = output;
      const shifted = (by, sign) => Array.from(values, (x, k) => x + sign * by[k]);
      const fill = colour("bound") + "30";
      const edge = (label, sign) => ({ label, stroke: fill, data: shifted(bounds, sign), ...(!step && { paths: () => null }) });
      heading(output);
      const truth = series("truth", "text", shifted(errors, -1), { dash: [4, 4], width: 1 });
      const lines = [edge("upper", 1), edge("lower", -1), truth, series("prediction", "bound", values)];
      show(200, lines, { bands: step ? [{ series: [1, 2], fill }] : [] });
      const sizes = [
        series("error", "error", output.distances ?? errors.map(Math.abs), { width: 1 }),
        series(output.isEstimate ? "estimate" : "bound", "bound", bounds),
      ];
      if (tolerance) sizes.push({ label: "tolerance", stroke: colour("quiet"), dash: [8, 4], data: xs.map(() => tolerance) });
      show(200, sizes, { log: true });
    }
  }
  if (traces.length > 0) draw();
}

function drawResiduals(root, { step, outputs }) {
  for (const { name, unit, steps, predicted, residuals } of outputs) {
    const xs = Array.from(steps, (k) => (step ? k * step : k + 1));
    const along = { xs, label: step ? "time" : "row", key: "figure " + root.dataset.figure, whole: !step };
    const apart = (label, name, data) => ({ label, stroke: colour(name), data, paths: () => null, points: dots(colour(name), xs.length > 200 ? 3 : 5) });
    const fitted = step ? { label: "fitted", stroke: colour("bound"), data: predicted } : apart("fitted", "bound", predicted);
    add(root, "h3", "", unit ? name + " (" + unit + ")" : name);
    plot(root, along, 200, [apart("measured", "quiet", predicted.map((x, k) => x + residuals[k])), fitted]);
    plot(root, along, 160, [apart("residual", "error", residuals)]);
  }
}

function drawConvergence(root, { points, chosen }) {
  const along = { xs: points.map(([size]) => size), label: "basis size", mark: chosen, whole: true };
  const stroke = colour("bound");
  const lines = [
    { label: "expected bound over tolerance", stroke, width: 2, points: dots(stroke, 7), data: points.map((p) => p[1]) },
    { label: "goal", stroke: colour("quiet"), dash: [8, 4], data: points.map(() => 1) },
  ];
  plot(root, along, 240, lines, { log: true, range: (_, least, most) => wholeDecades(least, most) });
}
`;
