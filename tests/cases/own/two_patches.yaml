source: "Two prey-predator patches joined by predator dispersal: polynomial, coupled and unbounded"
method: "scipy fsolve from 3000 starts; special points by Gauss-Newton on the defining equations from a scan of 60 values; all solved again at 60 digits by mpmath"
model:
  states: {x1: {min: 0.0}, y1: {min: 0.0}, x2: {min: 0.0}, y2: {min: 0.0}}
  parameters: {K: 3.0, D: 0.1}
  equations:
    x1: x1*(1 - x1/K) - x1*y1/(1 + x1)
    y1: y1*(x1/(1 + x1) - 0.4) + D*(y2 - y1)
    x2: x2*(1 - x2/2) - x2*y2/(1 + x2)
    y2: y2*(x2/(1 + x2) - 0.45) + D*(y1 - y2)
equilibria:
  - set: {}
    expect:
      - {state: {x1: 0.0, y1: 0.0, x2: 0.0, y2: 0.0}, n_unstable: 2}
      - {state: {x1: 0.0, y1: 0.0, x2: 2.0, y2: 0.0}, n_unstable: 2}
      - {state: {x1: 0.0, y1: 0.18560434585785, x2: 1.1276595744681, y2: 0.92802172928927}, n_unstable: 1}
      - {state: {x1: 0.71338472195782, y1: 1.3059505607976, x2: 0.75574157730316, y2: 1.0922981228192}, n_unstable: 2}
      - {state: {x1: 0.92982456140351, y1: 1.3316918026059, x2: 0.0, y2: 0.24212578229199}, n_unstable: 3}
      - {state: {x1: 3.0, y1: 0.0, x2: 0.0, y2: 0.0}, n_unstable: 2}
      - {state: {x1: 3.0, y1: 0.0, x2: 2.0, y2: 0.0}, n_unstable: 2}
continuation:
  - parameter: K
    range: [0.3, 6.0]
    set: {}
    expect:
      - {kind: branch_point, at: {K: 0.92982456140351}, state: {x1: 0.92982456140351, y1: 0.0, x2: 0.0, y2: 0.0}}
      - {kind: branch_point, at: {K: 1.4137931034483}, state: {x1: 1.4137931034483, y1: 0.0, x2: 2.0, y2: 0.0}}
      - {kind: hopf, at: {K: 2.6885676285395}, state: {x1: 0.70481617962928, y1: 1.2578934338737, x2: 0.76831913423334, y2: 1.0890024211021}, frequency: 0.4133924459058}
      - {kind: hopf, at: {K: 2.897577147904}, state: {x1: 0.92982456140351, y1: 1.3105491513628, x2: 0.0, y2: 0.23828166388415}, frequency: 0.40739143957345}
