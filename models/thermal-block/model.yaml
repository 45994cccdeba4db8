# Steady conduction in a unit square of four blocks, heated evenly, with its edge held at zero.
name: thermal-block
parameters:
  k1: { range: [0.1, 1], scale: log }
  k2: { range: [0.1, 1], scale: log }
  k3: { range: [0.1, 1], scale: log }
  k4: { range: [0.1, 1], scale: log }
system:
  stiffness:
    - { matrix: lower-left.mtx, times: k1 }
    - { matrix: lower-right.mtx, times: k2 }
    - { matrix: upper-left.mtx, times: k3 }
    - { matrix: upper-right.mtx, times: k4 }
  load:
    - { vector: source.mtx }
outputs:
  mean: { vector: mean.mtx, tolerance: 1e-4 }
  probe: { vector: probe.mtx, tolerance: 1e-3 }
