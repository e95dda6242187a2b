# Three domains on the flexible grid. The metric is the length, so the upper row is the shorter.
#
# Border nodes regenerate, so from h1 to h3 each stretch has a modulation of its own.
#
#          a2 -100- b1 -700- b3 -700- b5 -100- c1
#     300/                   |                   \900
#  h1-a1                    400                   c3-h3
#     500\                   |                   /600
#          a3 -200- b2 -900- b4 -900- b6 -200- c2
#                            |
#                            h2
version: 1
name: three-domain-flex
defaults: {slots: 32, delay_ms: 1}
domains:
  A:
    nodes: [a1, a2, a3]
  B:
    nodes: [b1, b2, b3, b4, b5, b6]
  C:
    nodes: [c1, c2, c3]
links:
  - {a: a1, b: a2, length_km: 300, metric: 300}
  - {a: a1, b: a3, length_km: 500, metric: 500}
  - {a: a2, b: b1, length_km: 100, metric: 100}
  - {a: a3, b: b2, length_km: 200, metric: 200}
  - {a: b1, b: b3, length_km: 700, metric: 700}
  - {a: b2, b: b4, length_km: 900, metric: 900}
  - {a: b3, b: b4, length_km: 400, metric: 400}
  - {a: b3, b: b5, length_km: 700, metric: 700}
  - {a: b4, b: b6, length_km: 900, metric: 900}
  - {a: b5, b: c1, length_km: 100, metric: 100}
  - {a: b6, b: c2, length_km: 200, metric: 200}
  - {a: c1, b: c3, length_km: 900, metric: 900}
  - {a: c2, b: c3, length_km: 600, metric: 600}
hosts:
  h1: a1
  h2: b4
  h3: c3
