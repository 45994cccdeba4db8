# A silicon die on a finned aluminium heat sink. Temperatures are rises over the ambient air.
name: heat-sink
parameters:
  airflow: { range: [0.5, 6], unit: m/s }
inputs:
  power: { range: [0, 40], unit: W }
time: { step: 0.5 }
system:
  mass: # density times heat capacity, J/(m³ K)
    - { matrix: die-mass.mtx, times: 2330 * 700 }
    - { matrix: paste-mass.mtx, times: 2500 * 800 }
    - { matrix: sink-mass.mtx, times: 2700 * 900 }
  stiffness: # conductivities in W/(m K), then the film coefficient in W/(m² K)
    - { matrix: die-conduction.mtx, times: 120 }
    - { matrix: paste-conduction.mtx, times: 4 }
    - { matrix: sink-conduction.mtx, times: 200 }
    - { matrix: film.mtx, times: 4 + 17 * sqrt(airflow) }
  load:
    - { vector: power.mtx, input: power }
outputs:
  junction: { vector: junction.mtx, unit: K, tolerance: 0.5 }
  fin_tip: { vector: fin-tip.mtx, unit: K, tolerance: 0.5 }
