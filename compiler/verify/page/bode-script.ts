/** The part of the page's script that draws gain, phase, and error beside bound, over frequency. */
export const bodeScript = `
/** In degrees, without the jumps of a whole turn. */
function unwrapped(phases) {
  let last = 0;
  return Array.from(phases, (phase) => {
    if (Number.isNaN(phase)) return phase;
    last = nearestTurn(phase, last);
    return last;
  });
}

function nearestTurn(radians, degrees) {
  const own = (radians * 180) / Math.PI;
  return own + 360 * Math.round((degrees - own) / 360);
}

/** Tints the frequencies at which there is no finite radius. */
function tintUnbounded(xs, radii) {
  return ({ ctx, bbox, valToPos }) => {
    const at = (k) => Math.min(Math.max(valToPos(xs[k], "x", true), bbox.left), bbox.left + bbox.width);
    ctx.save();
    ctx.fillStyle = colour("fault") + "30";
    for (let start = 0, end = 0; start < xs.length; start = ++end) {
      if (radii[start] < Infinity) continue;
      while (end + 1 < xs.length && !(radii[end + 1] < Infinity)) end++;
      ctx.fillRect(at(start), bbox.top, Math.max(devicePixelRatio, at(end) - at(start)), bbox.height);
    }
    ctx.restore();
  };
}

function drawBode(root, { label, isLog, sweeps }) {
  const controls = add(root, "div", "controls");
  const plots = add(root, "div");
  const sweep = choice(controls, "With", sweeps.map(({ title }) => title), draw);
  const output = choice(controls, "Output", sweeps[0].outputs.map(({ name }) => name), draw);
  let removers = [];

  function draw() {
    for (const remove of removers) remove();
    plots.replaceChildren();
    const { frequencies: xs, outputs } = sweeps[sweep()];
    const { name, unit, tolerance, isEstimate, gains, phases, radii, trueGains, truePhases, errors } = outputs[output()];
    const along = { xs, label, isLog, key: "figure " + root.dataset.figure, behind: tintUnbounded(xs, radii) };
    const show = (title, ...rest) => {
      add(plots, "h3", "", title);
      return plot(plots, along, ...rest);
    };
    const [stroke, fill] = [colour("bound"), colour("bound") + "30"];
    const apart = (label, tone, data) => ({ label, stroke: colour(tone), data, paths: () => null, points: dots(colour(tone), 3) });
    const banded = (middle, edge, truth) => [
      { label: "upper", stroke: fill, data: Array.from(middle, (x, k) => edge(x, k, 1)) },
      { label: "lower", stroke: fill, data: Array.from(middle, (x, k) => edge(x, k, -1)) },
      apart("truth", "text", truth),
      { label: "prediction", stroke, width: 1, data: middle },
    ];
    const bands = [{ series: [1, 2], fill }];
    const shown = [...gains, ...trueGains].filter((x) => x > 0 && x < Infinity);
    const most = shown.reduce((a, b) => Math.max(a, b), 0) || 1;
    const [floor, top] = wholeDecades(Math.max(shown.reduce((a, b) => Math.min(a, b), most), most / 1e12), most);
    const gainEdge = (x, k, sign) => (radii[k] < Infinity ? Math.max(x + sign * radii[k], floor) : NaN);
    // A disc that holds zero has every phase.
    const spread = (k) => (radii[k] < gains[k] ? (Math.asin(radii[k] / gains[k]) * 180) / Math.PI : 180);
    const phaseEdge = (x, k, sign) => (radii[k] < Infinity ? x + sign * spread(k) : NaN);
    const degrees = unwrapped(phases);
    const trueDegrees = Array.from(truePhases, (phase, k) => nearestTurn(phase, degrees[k] || 0));
    const sizes = [apart("error", "error", errors), { label: isEstimate ? "estimate" : "bound", stroke, data: radii }];
    if (tolerance) sizes.push({ label: "tolerance", stroke: colour("quiet"), dash: [8, 4], data: xs.map(() => tolerance) });
    const inUnit = unit ? " (" + unit + ")" : "";
    removers = [
      show("Gain of " + name + inUnit, 260, banded(gains, gainEdge, trueGains), { log: true, bands, range: () => [floor, top] }),
      show("Phase (degrees)", 200, banded(degrees, phaseEdge, trueDegrees), { bands }),
      show("Distance from the truth" + inUnit, 200, sizes, { log: true }),
    ];
  }
  draw();
}
`;
