name: cantilever
parameters:
  f: { range: [1e4, 2e6], scale: log, unit: Hz }
inputs:
  drive: { range: [0, 1e-6], unit: N }
frequency: f
mesh:
  grid: { x: { from: 0, to: 400, cells: 60 }, y: { from: 0, to: 20, cells: 3 } }
  groups:
    root: { x: [0, 40], y: [13, 20] }
  unit: um
  plane: stress
  thickness: 5e-5
physics: elasticity
regions:
  body: { youngs_modulus: 169e9, poisson_ratio: 0.22, density: 2330, mass_damping: 1e4, stiffness_damping: 1e-9 }
boundaries:
  xmin: { displacement: 0 }
  xmax: { force: [0, drive] }
outputs:
  tip: { displacement: y, mean: xmax, tolerance: 1e-10 }
  gauge: { stress: xx, mean: root, tolerance: 1000 }
