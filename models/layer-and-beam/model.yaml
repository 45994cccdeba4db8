# −μu″ + u = x on (0, 1), with u = 0 at both ends. A small μ gives a boundary layer at x = 1.
name: layer
exact: true
mesh: { grid: { x: { from: 0, to: 1, cells: 16 } } }
physics: reaction-diffusion
parameters:
  mu: { range: [1e-3, 1], scale: log }
fields:
  u: { diffusivity: mu, source: x - u }
boundaries:
  surface: { u: { value: 0 } }
outputs:
  level: { mean: body, tolerance: 1e-3 }
