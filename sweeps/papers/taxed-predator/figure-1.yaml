# Figure 1: trajectories as K2 (a), tau1 (b), r2 (c), r1 and K1 (d) change.
# The paper prints no start, so this is the model's.
model: taxed-predator
simulate:
  - {name: a, over: {K2: [20, 200, 0.4]}, until: 300, samples: 3001}
  - {name: b, over: {tau1: [0.52, 0.7]}, until: 300, samples: 3001}
  - {name: c, set: {r2: 0.2}, until: 1000, samples: 5001}
  - {name: d-r1, set: {r1: 1}, until: 300, samples: 3001}
  - {name: d-K1, set: {K1: 0.3}, until: 300, samples: 3001}
