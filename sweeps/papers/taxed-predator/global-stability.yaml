# Lemma 1 and Theorem 2: where starts end, at the base price and at one that meets the Lyapunov condition.
model: taxed-predator
grid:
  p1: [0.7, 3]
outputs: [hypotheses, lyapunov_condition, R2, total, in_region]
attractors: {starts: 16, box: {x: [0, 3], y: [0, 5], E: [0, 3]}}
