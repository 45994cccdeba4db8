# Grepl's time-varying problem: y' − Δy + g y = g u on the unit square, where g is the potential of a mass that moves away.
name: moving-potential
mesh:
  grid: { x: { from: 0, to: 1, cells: 50 }, y: { from: 0, to: 1, cells: 50 }, simplices: true }
physics: heat
parameters:
  mu_x: { range: [-1, -0.01], fixed: true }
  mu_y: { range: [-1, -0.01], fixed: true }
inputs:
  u: { range: [-1, 1] }
time: { step: 0.01, horizon: 2 }
regions:
  body:
    conductivity: 1
    density: 1
    heat_capacity: 1
    exchange: 1 / sqrt((x - (mu_x - t / 2))^2 + (y - (mu_y - t / 2))^2)
    source: u / sqrt((x - (mu_x - t / 2))^2 + (y - (mu_y - t / 2))^2)
boundaries:
  surface: { temperature: 0 }
outputs:
  mean: { mean: body, tolerance: 0.001 }
