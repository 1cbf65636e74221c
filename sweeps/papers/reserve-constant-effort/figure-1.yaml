# Figure 1: the approach to Pbar with parameter set (21).
model: reserve-constant-effort
parameters: {r1: 2, r2: 1, K: 4, sigma1: 1, sigma2: 0.5, q2: 0.8, E: 0.8, beta: 0.8, d: 0.3}
outputs: [hypotheses, uninvadable]
simulate:
  - {name: approach, initial: {x: 20, y: 20, z: 20}, until: 10}
