# The taxed fishery in phase space: on the face without prey, and whole.
model: taxed-predator
parameters: {tau1: 0.45}
portraits:
  - {name: no-prey, states: [y, E], box: {y: [0, 6], E: [0, 2]}, initial: {y: 5, E: 0.2}}
  - {name: whole, box: {x: [0, 3.2], y: [0, 8], E: [0, 2.5]}}
