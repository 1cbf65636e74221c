source: "Two coupled phases under a torque: trigonometric in both states, on a bounded domain"
method: "scipy fsolve from 3000 starts; special points by Gauss-Newton on the defining equations from a scan of 60 values; all solved again at 60 digits by mpmath"
model:
  states: {a: {min: -3.0, max: 3.0}, b: {min: -3.0, max: 3.0}}
  parameters: {w: 0.2}
  equations:
    a: w - sin(a) + 0.3*sin(b - a)
    b: 0.1 - sin(b) + 0.5*sin(a - b)
equilibria:
  - set: {}
    expect:
      - {state: {a: 0.18426430097384, b: 0.1283129075924}, n_unstable: 0}
continuation:
  - parameter: w
    range: [0.0, 1.5]
    set: {}
    expect:
      - {kind: fold, at: {w: 0.7257319934224}, state: {a: 1.4623347092868, b: -2.7868813216023}}
      - {kind: fold, at: {w: 1.2617167338931}, state: {a: 1.6779807688563, b: 0.57729481507014}}
