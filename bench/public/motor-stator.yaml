# One pole of an induction motor's stator, as a sensor for its winding's hot spot. The mesh is SEMTEC's; the materials
# and losses are typical values, and the losses are those of this quarter.
name: motor-stator
mesh: { file: ../../../shared/data/gmsh/motor-stator.msh, unit: mm, thickness: 0.16 }
physics: heat
parameters:
  speed: { range: [300, 3000], unit: rpm }
inputs:
  copper_loss: { range: [0, 90], unit: W }
  iron_loss: { range: [0, 30], unit: W }
  t_air: { range: [263, 323], unit: K }
time: { step: 5 }
initial: { value: t_air }
regions:
  U_plus: &winding { conductivity: 0.8, density: 5000, heat_capacity: 500, power: copper_loss / 3 }
  V_plus: *winding
  W_minus: *winding
  StatorIron: { conductivity: 28, density: 7650, heat_capacity: 460, power: iron_loss }
  StatorWedges: { conductivity: 0.3, density: 1800, heat_capacity: 1000 }
  StatorAirgap: { omit: true }
boundaries: # the shaft's fan blows over the fins, whose area the film coefficient includes
  OuterStator: { convection: 40 + 4 * sqrt(speed), ambient: t_air }
outputs:
  hot_spot: { at: [-67.7, 23], unit: K, tolerance: 0.5 }
  winding: { mean: [U_plus, V_plus, W_minus], unit: K, tolerance: 0.5 }
