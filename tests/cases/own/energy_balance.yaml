source: "A planet's temperature in kelvin, with an ice albedo: one state far from 0, and rates near 1e-8"
method: "scipy fsolve from 3000 starts; special points by Gauss-Newton on the defining equations from a scan of 60 values; all solved again at 60 digits by mpmath"
model:
  states: {T: {min: 0.0}}
  parameters: {S: 1361.0}
  equations:
    T: (S/4*(0.5 + 0.2*tanh((T - 265)/8)) - 0.61*5.67e-8*T^4)/4e8
equilibria:
  - set: {}
    expect:
      - {state: {T: 233.1049248259}, n_unstable: 0}
      - {state: {T: 265.0746236501}, n_unstable: 1}
      - {state: {T: 287.93576965061}, n_unstable: 0}
continuation:
  - parameter: S
    range: [900.0, 2000.0]
    set: {}
    expect:
      - {kind: fold, at: {S: 1177.664908906}, state: {T: 273.45830545237}}
      - {kind: fold, at: {S: 1777.8342794505}, state: {T: 253.51461790039}}
