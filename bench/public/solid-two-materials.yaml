# The part of Gridap's elasticity tutorial: clamped at one end, and pulled along x at the other.
name: solid-two-materials
mesh: { file: ../../../shared/data/gmsh/solid-two-materials.msh }
physics: elasticity
parameters:
  e_alloy: { range: [60e9, 80e9], unit: Pa }
inputs:
  pull: { range: [0, 0.005], unit: m }
regions:
  material_1: { youngs_modulus: e_alloy, poisson_ratio: 0.33 }
  material_2: { youngs_modulus: 200e9, poisson_ratio: 0.33 }
boundaries:
  surface_1: { displacement: [pull, free, free] }
  surface_2: { displacement: 0 }
outputs:
  shift: { displacement: x, mean: material_2, tolerance: 1e-6 }
  alloy_stress: { stress: xx, mean: material_1, tolerance: 1e4 }
  steel_stress: { stress: xx, mean: material_2, tolerance: 1e4 }
