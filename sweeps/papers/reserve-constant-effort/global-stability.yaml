# Theorems 4.1 and 4.2: where starts end.
# At K = 10, b = 9, beta = 5.5, P* meets condition (16), yet Pbar attracts too.
model: reserve-constant-effort
grid:
  K: [2, 10]
  b: [1, 9]
  beta: [5.5, 5.7]
outputs: [hypotheses, uninvadable, local_condition, global_condition, in_region]
attractors: {starts: 16, box: {x: [0, 5], y: [0, 6], z: [0, 20]}}
