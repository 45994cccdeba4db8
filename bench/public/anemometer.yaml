# The MORwiki anemometer (Moosmann et al.): convection and diffusion, 29,008 unknowns.
name: anemometer
parameters:
  p: { range: [0, 1] } # the speed of the flow
inputs:
  heater: { range: [0, 1] }
time: { step: 0.001 }
state-space:
  file: ../../../shared/data/anemometer/anemometer_1p.mat
  E: sys.E{1}
  A:
    - { matrix: "sys.A{1}", times: 1 - p }
    - { matrix: "sys.A{2}", times: p }
  B: sys.B{1}
  C: sys.C{1}
outputs:
  difference: { unit: K, tolerance: 0.0018 } # peak 0.4
