# A stand-in for Burgers' equations in the plane. The 0.22 is what upwinding would add to the viscosity at the top speed.
name: hump
mesh:
  grid: { x: { from: 0, to: 2, cells: 40 }, y: { from: 0, to: 2, cells: 40 } }
  groups: { centre: { x: [0.7, 1.4], y: [0.7, 1.4] } }
physics: reaction-diffusion
parameters:
  mu: { range: [0.01, 1], scale: log, fixed: true }
time: { step: 0.0025, horizon: 1, scheme: imex }
fields:
  u: { diffusivity: mu + 0.22, velocity: [u, v], initial: 10 * exp(-(x - 0.8)^2 - (y - 1)^2) }
  v: { diffusivity: mu + 0.22, velocity: [u, v], initial: 10 * exp(-(x - 0.8)^2 - (y - 1)^2) }
boundaries:
  xmin: { u: { value: 0 }, v: { value: 0 } }
  xmax: { u: { value: 0 }, v: { value: 0 } }
  ymin: { u: { value: 0 }, v: { value: 0 } }
  ymax: { u: { value: 0 }, v: { value: 0 } }
outputs:
  middle: { field: u, mean: centre, tolerance: 0.001 }
method: { guarantee: inf-sup-free, runs: 16 }
