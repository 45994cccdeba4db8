# Klindworth, Grepl and Vossen's weld, without dimensions, in a frame that moves with the torch.
name: weld
mesh:
  grid:
    x:
      - { from: -30, to: -0.25, cells: 17, growth: 0.82 }
      - { from: -0.25, to: 0.25, cells: 2 }
      - { from: 0.25, to: 10, cells: 12, growth: 1.2 }
    y:
      - { from: 0, to: 1.5, cells: 5 }
      - { from: 1.5, to: 2, cells: 2 }
      - { from: 2, to: 10, cells: 6, growth: 1.5 }
    z:
      - { from: -10, to: -0.1, cells: 12, growth: 0.78 }
      - { from: -0.1, to: 0, cells: 1 }
    simplices: true
  groups:
    probe: { x: [-0.25, 0.25], y: [1.5, 2], z: [-0.1, 0] }
physics: heat
parameters:
  sigma_x: { range: [1.08, 1.32], fixed: true }
  sigma_y: { range: [1.08, 1.32], fixed: true }
  sigma_z: { range: [1.08, 1.32], fixed: true }
inputs:
  power: { range: [0, 12.3] }
time: { step: 0.05, horizon: 5 }
regions:
  body:
    conductivity: 1
    density: 1
    heat_capacity: 1
    velocity: [-3.65, 0, 0]
    source: power * exp(-(x / sigma_x)^2 - (y / sigma_y)^2 - (z / sigma_z)^2)
boundaries:
  xmin: { temperature: 0 }
  xmax: { temperature: 0 }
outputs:
  temperature: { mean: probe, tolerance: 0.002 }
