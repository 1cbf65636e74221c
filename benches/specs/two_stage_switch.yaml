# A bistable cascade with one shared phosphatase.
model:
  states:
    u1: {min: 0, initial: 1}
    p1: {min: 0, initial: 3}
    q1: {min: 0, initial: 96}
    u2: {min: 0, initial: 1}
    p2: {min: 0, initial: 3}
    q2: {min: 0, initial: 196}
  parameters: {signal: 40, 'off': 3}
  definitions:
    busy: 1 + p1/30 + q1/20 + p2/30 + q2/20
    add1: 0.02*signal*u1/(50 + u1 + 0.1*p1)
    more1: 2*signal*p1/(500 + 10*u1 + p1)
    cut1: off*p1/30/busy
    trim1: off*q1/20/busy
    add2: 0.02*q1*u2/(50 + u2 + 0.1*p2)
    more2: 2*q1*p2/(500 + 10*u2 + p2)
    cut2: off*p2/30/busy
    trim2: off*q2/20/busy
  equations:
    u1: cut1 - add1
    p1: add1 - more1 + trim1 - cut1
    q1: more1 - trim1
    u2: cut2 - add2
    p2: add2 - more2 + trim2 - cut2
    q2: more2 - trim2
grid:
  signal: {from: 10, to: 80, points: 100}
  'off': {from: 1, to: 6, points: 100}
continuation: []
curves: []
