# Figure 4: the approach to P5. The printed values have m1 = tau1.
model: reserve-competition
parameters: {r1: 10, r2: 8, K: 5, sigma1: 2, sigma2: 8, a: 1, b: 1.1, u: 0.01, v: 0.4, beta: 1.1,
  d: 0.3, w: 0.4, c1: 4, c2: 4, lambda2: 4.1, m1: 1, m2: 3.3}
outputs: [hypotheses, lyapunov_condition]
simulate:
  - {name: approach, until: 500, samples: 5001}
