# Theorems 3.7 and 3.8 at the values of Figure 2: P2 meets the Lyapunov condition, but starts end at P3.
model: reserve-competition
parameters: {r1: 6, r2: 8, K: 5, sigma1: 2, sigma2: 2, a: 1, b: 0.45, u: 0.0001, v: 0.4, beta: 0.8,
  d: 0.3, w: 0.4, c1: 4, c2: 4}
outputs: [hypotheses, lyapunov_condition, uninvadable, in_region]
attractors: {starts: 16}
