# NSFNET with the benchmark's spectrum, in the three domains that `pce import --domains 3` cuts it into.
version: 1
name: nsfnet-domains
defaults: {slots: 100}
domains:
  D1: {nodes: [n1, n2, n3, n4]}
  D2: {nodes: [n5, n6, n7, n8, n10]}
  D3: {nodes: [n9, n11, n12, n13, n14]}
links:
  - {a: n1, b: n2, length_km: 1050, metric: 1050}
  - {a: n1, b: n3, length_km: 1500, metric: 1500}
  - {a: n1, b: n8, length_km: 2400, metric: 2400}
  - {a: n2, b: n3, length_km: 600, metric: 600}
  - {a: n2, b: n4, length_km: 750, metric: 750}
  - {a: n3, b: n6, length_km: 1800, metric: 1800}
  - {a: n4, b: n5, length_km: 600, metric: 600}
  - {a: n4, b: n11, length_km: 1950, metric: 1950}
  - {a: n5, b: n6, length_km: 1200, metric: 1200}
  - {a: n5, b: n7, length_km: 600, metric: 600}
  - {a: n6, b: n10, length_km: 1050, metric: 1050}
  - {a: n6, b: n14, length_km: 1800, metric: 1800}
  - {a: n7, b: n8, length_km: 750, metric: 750}
  - {a: n7, b: n10, length_km: 1350, metric: 1350}
  - {a: n8, b: n9, length_km: 750, metric: 750}
  - {a: n9, b: n10, length_km: 750, metric: 750}
  - {a: n9, b: n12, length_km: 300, metric: 300}
  - {a: n9, b: n13, length_km: 300, metric: 300}
  - {a: n11, b: n12, length_km: 600, metric: 600}
  - {a: n11, b: n13, length_km: 750, metric: 750}
  - {a: n12, b: n14, length_km: 300, metric: 300}
  - {a: n13, b: n14, length_km: 150, metric: 150}
