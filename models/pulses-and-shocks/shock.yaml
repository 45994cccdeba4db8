# Burgers' equation: two halves of a sine run into each other, and form a shock at x = 0.5.
name: shock
mesh: { grid: { x: { from: 0, to: 1, cells: 4000 } } }
physics: reaction-diffusion
parameters:
  mu: { range: [0.005, 1], scale: log, fixed: true }
time: { step: 0.001, horizon: 2, scheme: imex }
fields:
  v: { diffusivity: mu, velocity: [v], initial: sin(2 * pi * x) }
boundaries:
  xmin: { v: { value: 0 } }
  xmax: { v: { value: 0 } }
outputs:
  edge: { at: [0.99975], tolerance: 0.0001 }
method: { guarantee: inf-sup-free, runs: 80 }
