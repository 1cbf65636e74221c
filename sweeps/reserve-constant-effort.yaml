# Effort against conversion, and the best effort at each discount rate.
model: reserve-constant-effort
grid:
  E: {from: 0, to: 8, points: 300}
  beta: {from: 0.5, to: 8, points: 300}
outputs: [rent]
optimize:
  - {controls: {E: [0, 8]}, maximize: rent, discount: {from: 0, to: 1, points: 41}}
