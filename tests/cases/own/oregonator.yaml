source: "The Belousov-Zhabotinsky reaction: stiff, with states four decades apart"
method: "scipy fsolve from 3000 starts; special points by Gauss-Newton on the defining equations from a scan of 60 values; all solved again at 60 digits by mpmath"
model:
  states: {x: {min: 0.0}, y: {min: 0.0}, z: {min: 0.0}}
  parameters: {f: 1.0, q: 0.0008}
  equations:
    x: (q*y - x*y + x*(1 - x))/0.04
    y: (-q*y - x*y + f*z)/0.0004
    z: x - z
equilibria:
  - set: {}
    expect:
      - {state: {x: 0.0, y: 0.0, z: 0.0}, n_unstable: 1}
      - {state: {x: 0.039601999950002, y: 0.980199000025, z: 0.039601999950002}, n_unstable: 2}
continuation:
  - parameter: f
    range: [0.1, 4.0]
    set: {}
    expect:
      - {kind: hopf, at: {f: 0.52261379218007}, state: {x: 0.47912851327659, y: 0.52174263945174, z: 0.47912851327659}, frequency: 3.4485996660945}
      - {kind: hopf, at: {f: 2.2539032070098}, state: {x: 0.0020712726171687, y: 1.6259159671963, z: 0.0020712726171687}, frequency: 2.609617030107}
