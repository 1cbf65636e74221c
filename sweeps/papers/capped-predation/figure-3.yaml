# Figure 3: the approach to P2 at m = 0.88.
model: capped-predation
parameters: {m: 0.88}
simulate:
  - {name: approach, initial: {x: 7, y: 15, E: 5}, until: 400, samples: 8001}
