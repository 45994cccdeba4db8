# A round steel plate, heated from below. Its face radiates, and the steel conducts better when hot.
name: hot-plate
mesh:
  unit: mm
  axisymmetric: true
  grid:
    x: { from: 0, to: 50, cells: 25 }
    y: { from: 0, to: 8, cells: 4 }
physics: heat
temperature_unit: C
parameters:
  emissivity: { range: [0.5, 0.9] } # it grows as the face oxidises
inputs:
  heater: { range: [0, 150], unit: W }
  air: { range: [10, 40], unit: °C }
time: { step: 2 }
initial: { value: air }
regions:
  body:
    conductivity: 14.6 + 0.013 * min(max(T, -150), 650) # the limits make the bound a proof
    density: 7900
    heat_capacity: 500
boundaries:
  ymin: { power: heater }
  ymax: { emissivity: emissivity, convection: 12, ambient: air }
  xmax: { convection: 60, ambient: air }
outputs:
  centre: { at: [0, 8], unit: °C, tolerance: 1 }
