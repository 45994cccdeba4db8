/** The part of the page's script that draws measured coverage over the stated level. */
export const calibrationScript = `
function drawCalibration(root, { outputs }) {
  for (const { name, level, curve } of outputs) {
    const xs = curve.map(([stated]) => stated);
    const stroke = colour("bound");
    add(root, "h3", "", name);
    plot(root, { xs, label: "level", mark: level }, 240, [
      { label: "measured coverage", stroke, width: 2, points: dots(stroke, 7), data: curve.map(([, measured]) => measured) },
      { label: "ideal", stroke: colour("quiet"), dash: [8, 4], data: xs },
    ]);
  }
}
`;
