# The MORwiki anemometer (Moosmann et al.): convection and diffusion, 29,008 unknowns.
name: anemometer
parameters:
  p: { range: [0, 1] } # the speed of the flow
inputs:
  heater: { range: [0, 1] }
time: { step: 0.001 }
system:
  mass: [{ matrix: "../../../shared/data/anemometer/anemometer_1p.mat#sys.E{1}" }]
  stiffness:
    - { matrix: "../../../shared/data/anemometer/anemometer_1p.mat#sys.A{1}", times: p - 1 }
    - { matrix: "../../../shared/data/anemometer/anemometer_1p.mat#sys.A{2}", times: -p }
  load:
    - { vector: "../../../shared/data/anemometer/anemometer_1p.mat#sys.B{1}", input: heater }
outputs:
  difference: { vector: "../../../shared/data/anemometer/anemometer_1p.mat#sys.C{1}", unit: K, tolerance: 0.003 } # peak 0.355
