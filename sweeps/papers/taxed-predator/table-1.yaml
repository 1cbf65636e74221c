# Table 1: the thresholds R0, R1 and R2 beside the stability of every equilibrium.
model: taxed-predator
grid:
  r2: [0.005, 1]
  K2: [0.1, 0.4, 20]
  p1: [0.1, 0.7, 3]
outputs: {threshold_R0: R0, threshold_R1: R1, threshold_R2: R2}
