# FeenoX's conduction test on 38,154 nodes of second order, with its film, flux and temperatures made variable.
name: convection-tet10
mesh: { file: ../../../shared/data/gmsh/convection-tet10.msh }
physics: heat
parameters:
  h: { range: [10, 1000], scale: log, unit: W/(m² K) }
inputs:
  flux: { range: [0, 50000], unit: W/m² }
  t_held: { range: [150, 250], unit: °C }
regions:
  Volume: { conductivity: 400 }
boundaries:
  Temp: { temperature: t_held }
  Flux: { flux: flux }
  Convection: { convection: h, ambient: 29.615 }
outputs:
  heated_face: { mean: Flux, unit: °C, tolerance: 0.1 }
  centre: { at: [5, 0.5, 5], unit: °C, tolerance: 0.1 }
