source: "Three alike genes that repress one another: threefold symmetry, and double eigenvalues"
method: "scipy fsolve from 3000 starts; special points by Gauss-Newton on the defining equations from a scan of 60 values; all solved again at 60 digits by mpmath"
model:
  states: {x: {min: 0.0}, y: {min: 0.0}, z: {min: 0.0}}
  parameters: {a: 6.0}
  equations:
    x: a/(1 + y^2 + z^2) - x
    y: a/(1 + z^2 + x^2) - y
    z: a/(1 + x^2 + y^2) - z
equilibria:
  - set: {}
    expect:
      - {state: {x: 0.18397120615298, y: 0.18397120615298, z: 5.6196044278457}, n_unstable: 0}
      - {state: {x: 0.18397120615298, y: 5.6196044278457, z: 0.18397120615298}, n_unstable: 0}
      - {state: {x: 1.0, y: 1.0, z: 2.0}, n_unstable: 1}
      - {state: {x: 1.0, y: 2.0, z: 1.0}, n_unstable: 1}
      - {state: {x: 1.326956285679, y: 1.326956285679, z: 1.326956285679}, n_unstable: 0}
      - {state: {x: 2.0, y: 1.0, z: 1.0}, n_unstable: 1}
      - {state: {x: 5.6196044278457, y: 0.18397120615298, z: 0.18397120615298}, n_unstable: 0}
continuation:
  - parameter: a
    range: [1.0, 8.0]
    set: {}
    expect:
      - {kind: fold, at: {a: 3.7444802207445}, state: {x: 0.47824005883883, y: 2.5692401361389, z: 0.47824005883883}}
      - {kind: fold, at: {a: 3.7444802207445}, state: {x: 0.47824005883883, y: 0.47824005883883, z: 2.5692401361389}}
      - {kind: fold, at: {a: 3.7444802207445}, state: {x: 2.5692401361389, y: 0.47824005883883, z: 0.47824005883883}}
