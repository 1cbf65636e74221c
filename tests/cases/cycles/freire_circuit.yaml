source: "Freire et al. 1993; MatCont test runs torBPC"
method: "AUTO-07p 0.9.2 (HomCont for homoclinics); each point then solved again by multiple shooting with scipy DOP853 at 1e-12. The values are those of the shooting; the two agree within 1e-6 relative (1e-8 absolute below 0.01)"
model:
  states:
    x: {}
    y: {}
    z: {}
  parameters: {nu: -0.9, beta: 0.5, gamma: -0.6, r: 0.6, a3: 0.32858, b3: 0.93358, eps: 0.001}
  equations:
    x: (-(beta + nu)*x + beta*y - a3*x^3 + b3*(y - x)^3)/r
    y: beta*x - (beta + gamma)*y - z - b3*(y - x)^3
    z: y + eps
cycle_curves:
  - parameters: {nu: [-0.9, -0.3], beta: [0.32, 0.68]}
    budget: 6
    warns: the budget of work
    expect:
      # one curve: the first fold
      - {kind: cycle_fold, through: {nu: -0.580377595, beta: 0.52}, period: 8.4617104}
      - {kind: cycle_fold, through: {nu: -0.589346828, beta: 0.48}, period: 8.3500553}
      - {kind: cycle_fold, through: {nu: -0.598356238, beta: 0.45}, period: 8.2359641}
      - {kind: cycle_fold, through: {nu: -0.61828397, beta: 0.4}, period: 8.0536855}
      - {kind: cycle_fold, through: {nu: -0.643266049, beta: 0.35}, period: 7.9186136}
      # one curve: ends on the fold curve near beta = 0.398
      - {kind: torus, through: {nu: -0.595416519, beta: 0.52}, period: 9.066511}
      - {kind: torus, through: {nu: -0.597257729, beta: 0.55}, period: 9.4093558}
      - {kind: torus, through: {nu: -0.597367588, beta: 0.48}, period: 8.6718298}
      - {kind: torus, through: {nu: -0.60226741, beta: 0.45}, period: 8.4151901}
      - {kind: torus, through: {nu: -0.618291493, beta: 0.4}, period: 8.0593746}
      # one curve: the first doubling
      - {kind: period_doubling, through: {nu: -0.614786362, beta: 0.48}, period: 9.0317938}
      - {kind: period_doubling, through: {nu: -0.61833082, beta: 0.45}, period: 8.7501111}
      - {kind: period_doubling, through: {nu: -0.631807382, beta: 0.4}, period: 8.3934882}
      - {kind: period_doubling, through: {nu: -0.652324257, beta: 0.35}, period: 8.1453751}
      - {kind: period_doubling, through: {nu: -0.616565568, beta: 0.52}, period: 9.5195691}
      - {kind: period_doubling, through: {nu: -0.623378709, beta: 0.55}, period: 10.005424}
      - {kind: period_doubling, through: {nu: -0.645579995, beta: 0.6}, period: 11.185678}
      - {kind: period_doubling, through: {nu: -0.679396683, beta: 0.65}, period: 13.219717}
      # one curve: to a saddle-focus
      - {kind: homoclinic, through: {nu: -0.710701074, beta: 0.55}}
      - {kind: homoclinic, through: {nu: -0.703929405, beta: 0.6}}
      - {kind: homoclinic, through: {nu: -0.709147132, beta: 0.65}}
      - {kind: homoclinic, through: {nu: -0.757854551, beta: 0.45}}
      - {kind: homoclinic, through: {nu: -0.79547913, beta: 0.4}}
