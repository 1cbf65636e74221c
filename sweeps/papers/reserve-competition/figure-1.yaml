# Figure 1: the approach to P2.
model: reserve-competition
parameters: {r1: 6, r2: 8, K: 4, sigma1: 2.3, sigma2: 2, a: 1, b: 0.45, u: 0.4, v: 0.4, beta: 0.8,
  d: 0.85, w: 0.4, c1: 4, c2: 4}
outputs: [hypotheses, lyapunov_condition]
simulate:
  - {name: approach, until: 20, samples: 1001}
