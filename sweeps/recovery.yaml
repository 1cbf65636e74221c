# Which stocks recover? From some starts the prey comes back, and from the others it is lost.
model: taxed-predator
parameters: {tau1: 0.45}
basins:
  - {name: recovery, box: {x: [0, 3], y: [0, 8]}, initial: {E: 1}, points: 200}
