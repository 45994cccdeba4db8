name: power-module
mesh: { file: module.msh, unit: mm }
physics: heat
parameters:
  flow: { range: [1, 8], unit: l/min }
inputs:
  power: { range: [0, 100], unit: W }
  t_coolant: { range: [10, 60], unit: °C }
time: { step: 0.1 }
initial: { value: t_coolant }
regions:
  plate: { conductivity: 200, density: 2700, heat_capacity: 900 }
  base: { conductivity: 390, density: 8900, heat_capacity: 385 }
  die: { conductivity: 120, density: 2330, heat_capacity: 700, power: power }
boundaries:
  channel: { convection: 2500 * flow^0.8, ambient: t_coolant }
  grease: { resistance: 5e-5 }
outputs:
  junction: { at: [16, 15, 7.5], unit: °C, tolerance: 0.5 }
