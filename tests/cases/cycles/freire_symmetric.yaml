source: "Freire et al. 1993; AUTO demo tor"
method: "AUTO-07p 0.9.2 (HomCont for homoclinics); each point then solved again by multiple shooting with scipy DOP853 at 1e-12. The values are those of the shooting; the two agree within 1e-6 relative (1e-8 absolute below 0.01)"
model:
  states:
    x: {}
    y: {}
    z: {}
  parameters: {nu: -0.9, beta: 0.5, gamma: -0.6, r: 0.6, a3: 0.328578, b3: 0.933578, eps: 0.0}
  equations:
    x: (-(beta + nu)*x + beta*y - a3*x^3 + b3*(y - x)^3)/r
    y: beta*x - (beta + gamma)*y - z - b3*(y - x)^3
    z: y + eps
cycle_curves:
  - parameters: {nu: [-0.9, -0.4], beta: [0.42, 0.58]}
    budget: 4
    warns: the budget of work
    expect:
      # one curve: on the asymmetric cycles, which only a switch at the cycle branch point reaches
      - {kind: torus, through: {nu: -0.591327572, beta: 0.52}, period: 8.9915535}
      - {kind: torus, through: {nu: -0.59281753, beta: 0.55}, period: 9.3148237}
      - {kind: torus, through: {nu: -0.595047858, beta: 0.57}, period: 9.5501182}
      - {kind: torus, through: {nu: -0.593033714, beta: 0.48}, period: 8.6097176}
      - {kind: torus, through: {nu: -0.596984393, beta: 0.45}, period: 8.3544253}
cycles_at:
  # needs a switch at the cycle branch point, nu = -0.587028976, period 8.68967
  - parameter: nu
    range: [-0.9, -0.4]
    budget: 8
    warns: the budget of work
    expect:
      - {at: {nu: -0.59}, period: 8.75750165, n_unstable: 2}
      - {at: {nu: -0.6}, period: 8.97112262, n_unstable: 0}
      - {at: {nu: -0.65}, period: 9.9267832, n_unstable: 1}
      - {at: {nu: -0.7}, period: 10.9655065, n_unstable: 1}
