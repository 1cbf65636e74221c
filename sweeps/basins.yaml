# Where do trajectories end up? Coexistence and the loss of the prey compete for the starts.
model: taxed-predator
grid:
  tau1: {from: 0, to: 0.65, points: 27}
  r1: {from: 1, to: 8, points: 15}
attractors: {starts: 64, box: {x: [0, 3], y: [0, 4], E: [0, 3]}}
continuation: []
curves: []
