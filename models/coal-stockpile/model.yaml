# T and c are temperature and oxygen, as relative departures from the ambient. x runs from the top to the ground.
name: coal-stockpile
mesh: { grid: { x: { from: 0, to: 1, cells: 500 } } }
physics: reaction-diffusion
parameters:
  mu: { range: [12, 12.6], fixed: true }
time: { step: 0.001, horizon: 6 }
fields:
  T: { diffusivity: 1 }
  c: { diffusivity: 0.233, initial: 1 / (3 * x + 1)^2 - 1 }
reactions:
  burning:
    rate: (c + 1) * exp(-mu / (T + 1))
    yields: { T: 4.287 * 70000, c: -70000 }
boundaries:
  xmin: { T: { value: 0 }, c: { value: 0 } }
  xmax: { T: { value: 0 } }
outputs:
  warmth: { field: T, at: [0.2] }
  oxygen: { field: c, at: [0.2] }
method: { basis: 16, interpolation: 36, runs: 15, guarantee: none }
