# Figure 2: the approach to P3.
model: reserve-competition
parameters: {r1: 6, r2: 8, K: 5, sigma1: 2, sigma2: 2, a: 1, b: 0.45, u: 0.0001, v: 0.4, beta: 0.8,
  d: 0.3, w: 0.4, c1: 4, c2: 4}
outputs: [hypotheses, lyapunov_condition]
simulate:
  - {name: approach, until: 1000, samples: 1001}
