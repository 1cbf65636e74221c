source: "Excitatory and inhibitory populations, each a sigmoid of both: nothing can be eliminated"
method: "scipy fsolve from 3000 starts; special points by Gauss-Newton on the defining equations from a scan of 60 values; all solved again at 60 digits by mpmath"
model:
  states: {u: {}, v: {}}
  parameters: {P: -3.0, Q: -6.0}
  equations:
    u: -u + 1/(1 + exp(-(10*u - 10*v + P)))
    v: -v + 1/(1 + exp(-(10*u + 2*v + Q)))
equilibria:
  - set: {}
    expect:
      - {state: {u: 0.38524856940975, v: 0.13198149415143}, n_unstable: 2}
continuation:
  - parameter: P
    range: [-6.0, 6.0]
    set: {}
    expect:
      - {kind: fold, at: {P: -3.3241388286251}, state: {u: 0.29447661246005, v: 0.049436763148247}}
      - {kind: fold, at: {P: -3.1086331655521}, state: {u: 0.12543353618989, v: 0.0087654463811363}}
      - {kind: fold, at: {P: 3.1086331655521}, state: {u: 0.87456646381011, v: 0.99123455361886}}
      - {kind: fold, at: {P: 3.3241388286251}, state: {u: 0.70552338753995, v: 0.95056323685175}}
