/** The script of the live page. A row is [step, status, inputs, values, bounds, errors], with null where not finite. */
export const pageScript = `
const meanings = [
  "The guarantees hold.",
  "A reading is missing. The bounds cover its whole range.",
  "A measured output contradicts the model.",
  "A parameter has left what was certified.",
  "The horizon of the proof has passed.",
  "The step could not be solved or certified.",
];
const element = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue("--" + name).trim();
const toneOf = (status) => (status === 0 ? "good" : status === 1 ? "warning" : "fault");
const timeOf = (row) => row[0] * (model.metadata.time?.step ?? 1);
let model;
let rows = [];
let cards = [];
let connected = false;
let frame;
let lastArrival = 0;
let usualWait = 0;

function figure(x, digits = 5) {
  const rounded = Number(x.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e7);
  return plain ? String(rounded) : rounded.toExponential();
}

/** Rounds a value to suit its bound, and the bound up so that the printed interval holds the proven one. */
function interval(value, bound) {
  const exponent = Math.floor(Math.log10(Math.max(bound, Math.abs(value) * 1e-5) || 1)) - 1;
  const grain = 10 ** exponent;
  const shown = Math.round(value / grain) * grain;
  const radius = Math.ceil(((bound + Math.abs(shown - value)) / grain) * (1 + 1e-9)) * grain;
  return [shown, radius].map((x) => (exponent <= 0 && exponent > -9 ? x.toFixed(-exponent) : figure(x, 12)));
}

/** The phases of a disc. One that holds zero has them all. */
function phaseText(re, im, radius) {
  const [magnitude, degrees] = [Math.hypot(re, im), 180 / Math.PI];
  const spread = radius !== null && radius < magnitude ? Math.asin(radius / magnitude) * degrees : 180;
  return " ∠ " + interval(Math.atan2(im, re) * degrees, spread).join("° ± ") + "°";
}

/** Tints the steps whose status is not ok. */
function shade(plot) {
  const { ctx, bbox } = plot;
  const edge = (k) => plot.valToPos(timeOf(rows[Math.max(k, 0)]), "x", true);
  for (let start = 0, end = 0; start < rows.length; start = end) {
    while (end < rows.length && rows[end][1] === rows[start][1]) end++;
    if (rows[start][1] === 0) continue;
    ctx.save();
    ctx.fillStyle = colour(toneOf(rows[start][1])) + "24";
    ctx.fillRect(edge(start - 1), bbox.top, Math.max(1, edge(end - 1) - edge(start - 1)), bbox.height);
    ctx.restore();
  }
}

function addCard(section, { name, unit }, note, series, options) {
  const card = element(section).appendChild(element("card").content.firstElementChild.cloneNode(true));
  const write = (part, text) => (card.querySelector(part).textContent = text);
  write("h3", name);
  write(".note", note);
  write(".unit", unit ?? "");
  const axis = { stroke: () => colour("quiet"), font: "11px system-ui, sans-serif", ticks: { show: false } };
  const values = (_, ticks) => ticks.map((x) => figure(x, 9));
  const holder = card.querySelector(".plot");
  const plot = new uPlot(
    {
      width: 0,
      pxAlign: false,
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false } },
      axes: [
        { ...axis, values, size: 28, space: 80, grid: { show: false } },
        { ...axis, values, size: 54, space: options.height / 7, grid: { stroke: () => colour("rule"), width: 1 } },
      ],
      series: [{}, ...series.map((line) => ({ points: { show: false }, ...line }))],
      ...options,
    },
    [[], ...series.map(() => [])],
    holder,
  );
  const observer = new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: options.height }));
  observer.observe(holder);
  const remove = () => [observer.disconnect(), plot.destroy(), card.remove()];
  return { card, write, plot, remove };
}

/** A complex output has one card, of its magnitude and phase. The radius also bounds the error of the magnitude. */
function outputCard(output, i) {
  const isComplex = output.part === "re";
  const valueOf = ({ 3: values }) =>
    !isComplex ? values[i] : values[i] === null || values[i + 1] === null ? null : Math.hypot(values[i], values[i + 1]);
  const edge = { stroke: () => colour("output") + "66", width: 1 };
  const { card, write, plot, remove } = addCard(
    "outputs",
    isComplex ? { ...output, name: output.name.slice(0, -3) } : output,
    output.guarantee + (output.condition ? ": " + output.condition : ""),
    [edge, edge, { stroke: () => colour("output"), width: 2 }],
    { height: 250, bands: [{ series: [1, 2], fill: () => colour("output") + "33" }], hooks: { drawAxes: [shade] } },
  );
  const radiusOf = (row) => row[4][i] ?? row[5][i] ?? null;
  const side = (sign) => rows.map((row) => (valueOf(row) === null || radiusOf(row) === null ? null : valueOf(row) + sign * radiusOf(row)));
  const update = (times, last) => {
    const [value, radius, proven] = [valueOf(last), radiusOf(last), last[4][i] !== null];
    const texts = value === null ? ["–"] : radius === null ? [figure(value)] : interval(value, radius);
    write(".value", texts[0]);
    write(".bound", texts[1] === undefined ? "± ∞" : "± " + texts[1] + (proven ? "" : " (not proven)"));
    if (isComplex) write(".unit", (output.unit ?? "") + (value === null ? "" : phaseText(last[3][i], last[3][i + 1], radius)));
    card.classList.toggle("unproven", !proven || last[1] > 1);
    plot.setData([times, side(1), side(-1), rows.map(valueOf)]);
  };
  return { update, remove };
}

function inputCard(reading, i) {
  const note = reading.range ? reading.range.map((x) => figure(x)).join(" to ") : "measured";
  const steps = { paths: uPlot.paths.stepped({ align: -1 }) };
  const dots = { paths: () => null, points: { show: true, size: 3, fill: () => colour("input") } };
  const line = { stroke: () => colour("input"), width: 1.5, ...(reading.range ? steps : dots) };
  const { card, write, plot, remove } = addCard("inputs", reading, note, [line], { height: 120 });
  const update = (times, last) => {
    const value = last[2][i] ?? null;
    write(".value", value !== null ? figure(value, 4) : reading.range ? "missing" : "–");
    write(".unit", value === null ? "" : (reading.unit ?? ""));
    card.classList.toggle("missing", value === null && Boolean(reading.range));
    plot.setData([times, rows.map((row) => row[2][i] ?? null)]);
  };
  return { update, remove };
}

function build() {
  const { name, parameters, inputs, outputs, truthSize, basisSize, precision, target } = model.metadata;
  for (const card of cards) card.remove();
  document.title = name + " · Romlet";
  element("name").textContent = name;
  element("about").textContent = [truthSize.toLocaleString("en") + " unknowns reduced to " + basisSize, precision, target].join(" · ");
  const measured = outputs.filter((each) => each.measured).map(({ name, unit }) => ({ name: name + "_measured", unit }));
  const outputCards = outputs.flatMap((output, i) => (output.part === "im" ? [] : [outputCard(output, i)]));
  cards = [...outputCards, ...[...parameters, ...inputs, ...measured].map(inputCard)];
}

/** An old result must not pass for the present one. */
function showStatus() {
  const last = rows.at(-1);
  const silent = last !== undefined && performance.now() - lastArrival > Math.max(3000, 3 * usualWait);
  const [text, tone, meaning] = !connected
    ? ["disconnected", "", "The run has ended, or cannot be reached."]
    : last === undefined
      ? ["waiting", "", "No result has come yet."]
      : silent
        ? ["silent", "", "No new result has come. These are old."]
        : [model.statusNames[last[1]], toneOf(last[1]), meanings[last[1]]];
  if (element("status").textContent !== text) element("status").textContent = text;
  element("status").className = tone;
  element("meaning").textContent = meaning;
  document.body.classList.toggle("old", !connected || silent);
}

function draw() {
  frame = undefined;
  showStatus();
  const last = rows.at(-1);
  if (last === undefined) return;
  const time = model.metadata.time ? " · time " + figure(timeOf(last), 9) : "";
  element("clock").textContent = "step " + last[0].toLocaleString("en") + time;
  const times = rows.map(timeOf);
  for (const card of cards) card.update(times, last);
}

const events = new EventSource("events");
events.addEventListener("model", ({ data }) => {
  [model, rows, connected] = [JSON.parse(data), [], true];
  build();
  draw();
});
events.addEventListener("message", ({ data }) => {
  const now = performance.now();
  usualWait = rows.length === 0 ? 1000 * (model.metadata.time?.step ?? 1) : now - lastArrival;
  lastArrival = now;
  for (const row of JSON.parse(data)) {
    if (row[0] <= rows.at(-1)?.[0]) rows = [];
    rows.push(row);
  }
  rows = rows.slice(-model.keptSteps);
  frame ??= requestAnimationFrame(draw);
});
events.addEventListener("error", () => {
  connected = false;
  showStatus();
});
setInterval(showStatus, 500);
`;
