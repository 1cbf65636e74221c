# Seven reversible enzymes that share a cofactor.
model:
  states:
    s1: {min: 0, initial: 1}
    s2: {min: 0, initial: 1}
    s3: {min: 0, initial: 1}
    s4: {min: 0, initial: 1}
    s5: {min: 0, initial: 1}
    s6: {min: 0, initial: 1}
    s7: {min: 0, initial: 1}
    atp: {min: 0, initial: 2}
    adp: {min: 0, initial: 1}
  parameters: {feed: 0.5, use: 1.5}
  definitions:
    v1: 5*(s1*atp - s2*adp/11)/((1 + s1/0.4 + s2/2)*(1 + atp/0.5 + adp/1.5))
    v2: 6*(s2*adp - s3*atp/12)/((1 + s2/0.5 + s3/2)*(1 + adp/0.5 + atp/1.5))
    v3: 7*(s3*adp - s4*atp/13)/((1 + s3/0.6 + s4/2)*(1 + adp/0.5 + atp/1.5))
    v4: 8*(s4*atp - s5*adp/14)/((1 + s4/0.7 + s5/2)*(1 + atp/0.5 + adp/1.5))
    v5: 9*(s5*adp - s6*atp/15)/((1 + s5/0.3 + s6/2)*(1 + adp/0.5 + atp/1.5))
    v6: 10*(s6*adp - s7*atp/16)/((1 + s6/0.4 + s7/2)*(1 + adp/0.5 + atp/1.5))
    v0: feed/(1 + s1)
    v7: 3*s7/(1 + s7)
    work: use*atp/(3 + atp)*2
  equations:
    s1: v0 - v1
    s2: v1 - v2
    s3: v2 - v3
    s4: v3 - v4
    s5: v4 - v5
    s6: v5 - v6
    s7: v6 - v7
    atp: -work - v1 + v2 + v3 - v4 + v5 + v6 + 0.3*adp
    adp: -(-work - v1 + v2 + v3 - v4 + v5 + v6) - 0.3*adp
grid:
  feed: {from: 0.1, to: 1, points: 100}
  use: {from: 0.5, to: 3, points: 100}
continuation: []
curves: []
