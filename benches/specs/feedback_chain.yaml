# Goodwin's oscillator with 35 stages, of which the last represses the first. Its Hopf point is at a = 2.747.
model:
  states:
    x1: {min: 0, max: 100}
    x2: {min: 0, max: 100}
    x3: {min: 0, max: 100}
    x4: {min: 0, max: 100}
    x5: {min: 0, max: 100}
    x6: {min: 0, max: 100}
    x7: {min: 0, max: 100}
    x8: {min: 0, max: 100}
    x9: {min: 0, max: 100}
    x10: {min: 0, max: 100}
    x11: {min: 0, max: 100}
    x12: {min: 0, max: 100}
    x13: {min: 0, max: 100}
    x14: {min: 0, max: 100}
    x15: {min: 0, max: 100}
    x16: {min: 0, max: 100}
    x17: {min: 0, max: 100}
    x18: {min: 0, max: 100}
    x19: {min: 0, max: 100}
    x20: {min: 0, max: 100}
    x21: {min: 0, max: 100}
    x22: {min: 0, max: 100}
    x23: {min: 0, max: 100}
    x24: {min: 0, max: 100}
    x25: {min: 0, max: 100}
    x26: {min: 0, max: 100}
    x27: {min: 0, max: 100}
    x28: {min: 0, max: 100}
    x29: {min: 0, max: 100}
    x30: {min: 0, max: 100}
    x31: {min: 0, max: 100}
    x32: {min: 0, max: 100}
    x33: {min: 0, max: 100}
    x34: {min: 0, max: 100}
    x35: {min: 0, max: 100}
  parameters: {a: 2.0}
  equations:
    x1: a/(1 + x35^2) - x1
    x2: x1 - x2
    x3: x2 - x3
    x4: x3 - x4
    x5: x4 - x5
    x6: x5 - x6
    x7: x6 - x7
    x8: x7 - x8
    x9: x8 - x9
    x10: x9 - x10
    x11: x10 - x11
    x12: x11 - x12
    x13: x12 - x13
    x14: x13 - x14
    x15: x14 - x15
    x16: x15 - x16
    x17: x16 - x17
    x18: x17 - x18
    x19: x18 - x19
    x20: x19 - x20
    x21: x20 - x21
    x22: x21 - x22
    x23: x22 - x23
    x24: x23 - x24
    x25: x24 - x25
    x26: x25 - x26
    x27: x26 - x27
    x28: x27 - x28
    x29: x28 - x29
    x30: x29 - x30
    x31: x30 - x31
    x32: x31 - x32
    x33: x32 - x33
    x34: x33 - x34
    x35: x34 - x35
