# Three domains in a row, with two links at each border.
#
# The nearest exit is a trap at both borders. From h1 to h3, per-domain routing takes the
# upper row and pays 38. BRPC looks at the whole chain, takes the lower row and pays 14.
#
#       a2 -1- b1 -10- b3 -1- b5 -1- c1 ---24---.
#     1/               |                         \
#  h1-a1               20                         c4-h3
#     2\               |                         /2
#       a3 -2- b2 -2-- b4 -2- b6 -2- c2 --2-- c3
#                      |
#                      h2
#
# The lower row is cheaper but slower, so a delay bound under 16 ms moves the route.
version: 1
name: three-domain
defaults: {bandwidth_mbps: 1000, delay_ms: 1, length_km: 200, wavelengths: 8}
domains:
  A:
    nodes: [a1, a2, a3]
  B:
    nodes: [b1, b2, b3, b4, b5, b6]
  C:
    nodes: [c1, c2, c3, c4]
links:
  - {a: a1, b: a2, metric: 1}
  - {a: a1, b: a3, metric: 2}
  - {a: a2, b: b1, metric: 1}
  - {a: a3, b: b2, metric: 2, delay_ms: 10}
  - {a: b1, b: b3, metric: 10}
  - {a: b2, b: b4, metric: 2}
  - {a: b3, b: b4, metric: 20}
  - {a: b3, b: b5, metric: 1}
  - {a: b4, b: b6, metric: 2}
  - {a: b5, b: c1, metric: 1}
  - {a: b6, b: c2, metric: 2}
  - {a: c1, b: c4, metric: 24}
  - {a: c2, b: c3, metric: 2}
  - {a: c3, b: c4, metric: 2}
hosts:
  h1: a1
  h2: b4
  h3: c4
