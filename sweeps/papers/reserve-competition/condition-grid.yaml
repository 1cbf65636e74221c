# Theorems 3.7 to 3.11 on a grid: does an equilibrium that meets the Lyapunov condition,
# and that no absent state can invade, attract every start?
model: reserve-competition
parameters: {r2: 1.5}
grid:
  n1: [0.05, 0.5]
  n2: [0.03, 0.3]
  tau1: [-5, 1, 2.5]
  tau2: [1.21, 2, 2.1, 2.2]
  d: [0.03, 0.8]
outputs: [lyapunov_condition, uninvadable]
attractors: {starts: 4}
