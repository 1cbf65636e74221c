# Theorem 2.3: H5 and H6 hold at both growth rates, but P* exists only at r = 12.
model: capped-predation
grid:
  r: [5, 12]
outputs: [H2, H3, H4, lyapunov_condition, effort_persists, in_region]
attractors: {starts: 16, box: {x: [0, 10], y: [0, 20], E: [0, 2]}}
