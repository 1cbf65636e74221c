# Figure 2: bifurcation diagrams in K2 (a) and r2 (b). Every bifurcation in K2 lies below 5;
# the range of r2 reaches below 0 to take in the Hopf point of Theorem 1.
model: taxed-predator
continuation:
  - {name: a, parameter: K2, range: [0.1, 250]}
  - {name: a-detail, parameter: K2, range: [0.1, 5]}
  - {name: b, parameter: r2, range: [-0.1, 3]}
