# Figure 2: the approach to P* with parameter set (22), the model's defaults.
model: reserve-constant-effort
outputs: [hypotheses, local_condition, global_condition]
simulate:
  - {name: approach, initial: {x: 0.1, y: 1, z: 1}, until: 15}
