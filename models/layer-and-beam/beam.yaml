# A cantilever of unit height, drawn with unit length. The reproduction stretches it by "length".
name: beam
exact: true
mesh:
  plane: stress
  grid: { x: { from: 0, to: 1, cells: 8 }, y: { from: 0, to: 1, cells: 2 }, simplices: true }
physics: elasticity
parameters:
  length: { range: [2, 8], scale: log }
regions:
  body: { youngs_modulus: 1, poisson_ratio: 0.3 }
boundaries:
  xmin: { displacement: 0 }
  xmax: { traction: [0, 1] }
outputs:
  sag: { displacement: y, mean: xmax }
