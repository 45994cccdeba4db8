/**
 * The part of the page's script that draws a field. It has its own rasteriser with a depth buffer, which colours every
 * pixel by the field's value there and needs no WebGL.
 */
export const fieldScript = `
const stops = [[24, 18, 110], [84, 22, 160], [140, 26, 162], [186, 54, 136], [220, 92, 104], [244, 136, 72], [253, 189, 46], [246, 242, 80]];
const palette = Array.from({ length: 256 }, (_, i) => {
  const t = (i / 255) * (stops.length - 1);
  const k = Math.min(Math.floor(t), stops.length - 2);
  return stops[k].map((c, channel) => Math.round(c + (t - k) * (stops[k + 1][channel] - c)));
});

function extent(values, first = 0, stride = 1) {
  let [low, high] = [Infinity, -Infinity];
  for (let i = first; i < values.length; i += stride) [low, high] = [Math.min(low, values[i]), Math.max(high, values[i])];
  return [low, high];
}

/** The points in pixels, with depth toward the viewer, fitted to the picture. A solid has its z axis up. */
function project(points, view, width, height) {
  const [cy, sy, cp, sp] = [Math.cos(view.yaw), Math.sin(view.yaw), Math.cos(view.pitch), Math.sin(view.pitch)];
  const screen = new Float64Array(points.length);
  for (let i = 0; i < points.length; i += 3) {
    const away = sy * points[i] + cy * points[i + 1];
    screen[i] = cy * points[i] - sy * points[i + 1];
    screen[i + 1] = -(sp * away + cp * points[i + 2]);
    screen[i + 2] = sp * points[i + 2] - cp * away;
  }
  const box = [0, 1, 2].map((axis) => extent(screen, axis, 3));
  const scale = 0.94 * Math.min(width / (box[0][1] - box[0][0]), height / (box[1][1] - box[1][0]));
  const centre = [width / 2, height / 2, 0];
  return screen.map((x, i) => centre[i % 3] + scale * (x - (box[i % 3][0] + box[i % 3][1]) / 2));
}

function fillTriangles({ width, height, data }, depth, seen, screen, triangles, levels) {
  for (let t = 0; t < triangles.length; t += 3) {
    const [a, b, c] = [triangles[t], triangles[t + 1], triangles[t + 2]];
    const [x, y, z] = [screen[3 * a], screen[3 * a + 1], screen[3 * a + 2]];
    const [ux, uy, uz] = [screen[3 * b] - x, screen[3 * b + 1] - y, screen[3 * b + 2] - z];
    const [vx, vy, vz] = [screen[3 * c] - x, screen[3 * c + 1] - y, screen[3 * c + 2] - z];
    const area = ux * vy - uy * vx;
    if (area === 0) continue;
    const light = 0.7 + (0.3 * Math.abs(area)) / Math.hypot(uy * vz - uz * vy, uz * vx - ux * vz, area);
    const [left, right] = [Math.max(0, Math.ceil(x + Math.min(0, ux, vx))), Math.min(width - 1, x + Math.max(0, ux, vx))];
    const bottom = Math.min(height - 1, y + Math.max(0, uy, vy));
    for (let j = Math.max(0, Math.ceil(y + Math.min(0, uy, vy))); j <= bottom; j++) {
      for (let i = left; i <= right; i++) {
        const u = ((i - x) * vy - (j - y) * vx) / area;
        const v = ((j - y) * ux - (i - x) * uy) / area;
        const pixel = j * width + i;
        if (u < -1e-9 || v < -1e-9 || u + v > 1 + 1e-9 || z + u * uz + v * vz < depth[pixel]) continue;
        depth[pixel] = z + u * uz + v * vz;
        seen[pixel] = (1 - u - v) * levels[a] + u * levels[b] + v * levels[c];
        const rgb = palette[Math.round(255 * seen[pixel])] ?? palette[0];
        for (let channel = 0; channel < 3; channel++) data[4 * pixel + channel] = light * rgb[channel];
        data[4 * pixel + 3] = 255;
      }
    }
  }
}

function darkenLines({ width, data }, depth, screen, ends, share) {
  for (let e = 0; e < ends.length; e += 2) {
    const [a, b] = [3 * ends[e], 3 * ends[e + 1]];
    const count = Math.ceil(Math.max(Math.abs(screen[b] - screen[a]), Math.abs(screen[b + 1] - screen[a + 1])));
    for (let k = 0; k < count; k++) {
      const at = (axis) => screen[a + axis] + (k / count) * (screen[b + axis] - screen[a + axis]);
      const pixel = Math.round(at(1)) * width + Math.round(at(0));
      if (at(2) + 2.5 < depth[pixel]) continue;
      for (let channel = 0; channel < 3; channel++) data[4 * pixel + channel] *= 1 - share;
      data[4 * pixel + 3] = Math.max(data[4 * pixel + 3], 255 * share);
    }
  }
}

function strokeCells(context, screen, ends, levels, thickness) {
  context.lineWidth = thickness;
  for (let e = 0; e < ends.length; e += 2) {
    const [a, b] = [ends[e], ends[e + 1]];
    const line = [screen[3 * a], screen[3 * a + 1], screen[3 * b], screen[3 * b + 1]].map(Math.round);
    const gradient = context.createLinearGradient(...line);
    for (const t of [0, 0.25, 0.5, 0.75, 1]) {
      gradient.addColorStop(t, "rgb(" + palette[Math.round(255 * ((1 - t) * levels[a] + t * levels[b]))] + ")");
    }
    context.strokeStyle = gradient;
    context.beginPath();
    context.moveTo(line[0], line[1]);
    context.lineTo(line[2], line[3]);
    context.stroke();
  }
}

function drawField(root, { name, unit, dimension, points, triangles, outline, edges, fields }) {
  const [controls, caption, profile] = [add(root, "div", "controls"), add(root, "p", "note"), add(root, "div")];
  const canvas = add(root, "canvas", dimension === 3 ? "field turns" : "field");
  const scale = add(root, "div", "scale");
  add(scale, "div", "bar").style.background = "linear-gradient(to right," + stops.map((rgb) => "rgb(" + rgb + ")") + ")";
  const [ticks, reading] = [add(scale, "div", "ticks"), add(scale, "div")];
  const components = fields[0].components.length;
  const parts = components > 1 ? ["magnitude", ..."xyz".slice(0, components)] : [""];
  const moment = choice(controls, "Field", fields.map(({ title }) => title), choose);
  const part = choice(controls, "Component", parts, choose);
  const grid = document.createElement("input");
  grid.type = "checkbox";
  grid.checked = edges.length < 30000;
  grid.addEventListener("change", () => paint());
  if (edges.length > 0) add(controls, "label").append(grid, " Cells");
  const view = dimension === 3 ? { yaw: -0.6, pitch: 0.5 } : { yaw: 0, pitch: Math.PI / 2 };
  const box = [0, 1, 2].map((axis) => extent(points, axis, 3));
  let [levels, seen, describe, removeProfile, frame] = [];

  function choose() {
    const field = fields[moment()];
    const magnitude = () => field.components[0].map((_, i) => Math.hypot(...field.components.map((c) => c[i])));
    const values = components === 1 ? field.components[0] : (field.components[part() - 1] ?? magnitude());
    const [low, high] = extent(values);
    const digits = Math.min(7, 3 + Math.max(0, Math.round(Math.log10(Math.max(-low, high) / (high - low)) || 0)));
    const valueAt = (level) => figure(low + level * (high - low), digits);
    levels = values.map((x) => (high > low ? (x - low) / (high - low) : 0.5));
    describe = (level) => (reading.textContent = [field.name ?? name, parts[part()]].filter(Boolean).join(", ") + (level >= -1 ? ": " + valueAt(level) : ""));
    describe();
    ticks.replaceChildren();
    for (const level of [0, 0.25, 0.5, 0.75, 1]) add(ticks, "span", "", valueAt(level));
    const size = box.slice(0, dimension).map(([from, to]) => figure(to - from, 3)).join(" × ");
    caption.textContent = (field.readings && field.readings + ". ") + "The mesh spans " + size + " " + unit + ".";
    const whole = field.range?.map((x) => figure(x, digits)).join(" to ");
    if (dimension === 3 && whole) caption.append(" With its inside, the field runs from " + whole + ".");
    if (dimension === 1) {
      const order = Array.from(values.keys()).sort((a, b) => points[3 * a] - points[3 * b]);
      const along = { xs: order.map((i) => points[3 * i]), label: "x (" + unit + ")" };
      removeProfile?.();
      removeProfile = plot(profile, along, 260, [{ label: field.name ?? name, stroke: colour("bound"), width: 2, data: order.map((i) => values[i]) }]);
    }
    paint();
  }

  function paint(fineness = 2) {
    const shape = dimension === 3 ? 0.55 : (box[1][1] - box[1][0]) / (box[0][1] - box[0][0]);
    const width = (canvas.width = Math.max(1, fineness * root.clientWidth));
    const height = (canvas.height = fineness * Math.round(Math.max(48, Math.min(560, shape * root.clientWidth))));
    const context = canvas.getContext("2d");
    const screen = project(points, view, width, height);
    seen = new Float32Array(width * height).fill(NaN);
    if (triangles.length === 0) return strokeCells(context, screen, outline, levels, 20 * fineness);
    const image = context.createImageData(width, height);
    const depth = new Float32Array(width * height).fill(-Infinity);
    fillTriangles(image, depth, seen, screen, triangles, levels);
    if (grid.checked) darkenLines(image, depth, screen, edges, 0.25);
    darkenLines(image, depth, screen, outline, 0.8);
    context.putImageData(image, 0, 0);
  }

  canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
  canvas.addEventListener("lostpointercapture", () => {
    cancelAnimationFrame(frame);
    paint();
  });
  canvas.addEventListener("pointerleave", () => describe());
  canvas.addEventListener("pointermove", (event) => {
    const [i, j] = [event.offsetX, event.offsetY].map((x) => Math.floor((x * canvas.width) / canvas.clientWidth));
    describe(seen[j * canvas.width + i]);
    if (dimension < 3 || !canvas.hasPointerCapture(event.pointerId)) return;
    view.yaw += event.movementX / 150;
    view.pitch += event.movementY / 150;
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => paint(1));
  });
  addEventListener("resize", () => paint());
  choose();
}
`;
