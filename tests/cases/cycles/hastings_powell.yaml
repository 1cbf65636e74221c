source: "Hastings and Powell 1991"
method: "AUTO-07p 0.9.2 (HomCont for homoclinics); each point then solved again by multiple shooting with scipy DOP853 at 1e-12. The values are those of the shooting; the two agree within 1e-6 relative (1e-8 absolute below 0.01)"
model:
  states:
    x: {min: 0}
    y: {min: 0}
    z: {min: 0}
  parameters: {a1: 5.0, b1: 3.0, a2: 0.1, b2: 2.0, d1: 0.4, d2: 0.01}
  definitions:
    f1: a1*x/(1 + b1*x)
    f2: a2*y/(1 + b2*y)
  equations:
    x: x*(1 - x) - f1*y
    y: f1*y - f2*z - d1*y
    z: f2*z - d2*z
cycle_curves:
  - parameters: {b1: [2.0, 3.6], d2: [0.007, 0.015]}
    budget: 8
    warns: a species invades
    expect:
      # one curve: the first doubling
      - {kind: period_doubling, through: {b1: 2.52150108, d2: 0.011}, period: 60.730173}
      - {kind: period_doubling, through: {b1: 2.78153848, d2: 0.012}, period: 61.438946}
      - {kind: period_doubling, through: {b1: 3.39607324, d2: 0.014}, period: 65.134099}
      - {kind: period_doubling, through: {b1: 2.09026644, d2: 0.009}, period: 61.665171}
      # one curve: the first fold
      - {kind: cycle_fold, through: {b1: 2.8191425, d2: 0.011}, period: 77.766598}
      - {kind: cycle_fold, through: {b1: 3.10831215, d2: 0.012}, period: 79.832371}
      - {kind: cycle_fold, through: {b1: 2.31716976, d2: 0.009}, period: 75.888405}
      - {kind: cycle_fold, through: {b1: 2.10849721, d2: 0.008}, period: 76.476048}
      # one curve: the second fold
      - {kind: cycle_fold, through: {b1: 2.67720901, d2: 0.011}, period: 83.937973}
      - {kind: cycle_fold, through: {b1: 2.93712541, d2: 0.012}, period: 86.109009}
      - {kind: cycle_fold, through: {b1: 2.24359339, d2: 0.009}, period: 81.67782}
      - {kind: cycle_fold, through: {b1: 2.06687279, d2: 0.008}, period: 81.753196}
cycles_at:
  # the Hopf point, 2.1138, is below the range
  - parameter: b1
    range: [2.15, 2.35]
    expect:
      - {at: {b1: 2.2}, period: 57.7923028, n_unstable: 0}
      - {at: {b1: 2.25}, period: 59.3851763, n_unstable: 0}
      - {at: {b1: 2.32}, period: 61.8036719, n_unstable: 1}
