# Figure 5: several starts approach P6. The paper's text gives no starts, so these are this project's own.
model: reserve-competition
outputs: [hypotheses, lyapunov_condition]
simulate:
  - name: approach
    initial:
      - {x: 10, y: 10, z: 10, E1: 10, E2: 10}
      - {x: 5, y: 5, z: 5, E1: 5, E2: 5}
      - {x: 1, y: 1, z: 1, E1: 1, E2: 1}
    until: 400
    samples: 4001
