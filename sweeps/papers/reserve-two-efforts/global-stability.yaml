# Section 5.2: P1, P3, P4 and P5 meet the Lyapunov condition at the defaults, and all are unstable.
model: reserve-two-efforts
outputs: [lyapunov_threshold, lyapunov_condition, uninvadable, in_region]
attractors: {starts: 8}
