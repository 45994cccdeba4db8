# scikit-fem's example 17, in Gmsh's format 4.1. At h = 7 and a source of 5, the closed form gives 0.8943 at the centre.
name: insulated-wire
mesh: { file: ../../../shared/data/gmsh/insulated-wire-4.1.msh }
physics: heat
parameters:
  h: { range: [1, 50], scale: log }
  k_insulation: { range: [5, 20] }
inputs:
  heating: { range: [0, 10], unit: W/m³ }
regions:
  wire: { conductivity: 101, source: heating }
  insulation: { conductivity: k_insulation }
boundaries:
  convection: { convection: h, ambient: 0 }
outputs:
  centre: { at: [0, 0], unit: K, tolerance: 0.001 }
