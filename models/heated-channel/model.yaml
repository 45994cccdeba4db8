# Air flows through a flat channel past a heater in its floor. Temperatures are rises over the inlet.
name: heated-channel
parameters:
  speed: { range: [0.05, 0.2], unit: m/s }
inputs:
  heater: { range: [0, 10], unit: mW }
time: { step: 0.001 }
system:
  mass:
    - { matrix: mass.mtx, times: 1200 } # density times heat capacity, J/(m³ K)
  stiffness:
    - { matrix: conduction.mtx, times: 0.026 } # W/(m K)
    - { matrix: walls.mtx, times: 10 } # W/(m² K)
    - { matrix: convection.mtx, times: 1200 * speed }
  load:
    - { vector: heater.mtx, input: heater }
outputs:
  downstream: { vector: downstream.mtx, unit: K, tolerance: 0.1 }
