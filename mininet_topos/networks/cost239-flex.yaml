# COST239 as in DeepRMSA's benchmark (Chen et al., 2019): 100 slots each way. The metric is the length.
# Other studies give this network shorter links.
version: 1
name: cost239-flex
defaults: {slots: 100}
domains:
  EU:
    nodes: [n1, n2, n3, n4, n5, n6, n7, n8, n9, n10, n11]
links:
  - {a: n1, b: n2, length_km: 900, metric: 900}
  - {a: n1, b: n3, length_km: 780, metric: 780}
  - {a: n1, b: n4, length_km: 1100, metric: 1100}
  - {a: n1, b: n8, length_km: 2620, metric: 2620}
  - {a: n2, b: n3, length_km: 600, metric: 600}
  - {a: n2, b: n5, length_km: 800, metric: 800}
  - {a: n2, b: n6, length_km: 1200, metric: 1200}
  - {a: n2, b: n7, length_km: 1640, metric: 1640}
  - {a: n2, b: n9, length_km: 2180, metric: 2180}
  - {a: n3, b: n4, length_km: 420, metric: 420}
  - {a: n3, b: n5, length_km: 440, metric: 440}
  - {a: n3, b: n7, length_km: 1860, metric: 1860}
  - {a: n4, b: n5, length_km: 780, metric: 780}
  - {a: n4, b: n8, length_km: 1520, metric: 1520}
  - {a: n4, b: n9, length_km: 1320, metric: 1320}
  - {a: n5, b: n6, length_km: 700, metric: 700}
  - {a: n5, b: n10, length_km: 1460, metric: 1460}
  - {a: n6, b: n7, length_km: 640, metric: 640}
  - {a: n6, b: n10, length_km: 1130, metric: 1130}
  - {a: n6, b: n11, length_km: 1460, metric: 1460}
  - {a: n7, b: n11, length_km: 1640, metric: 1640}
  - {a: n8, b: n9, length_km: 780, metric: 780}
  - {a: n8, b: n10, length_km: 1480, metric: 1480}
  - {a: n9, b: n10, length_km: 680, metric: 680}
  - {a: n9, b: n11, length_km: 1320, metric: 1320}
  - {a: n10, b: n11, length_km: 640, metric: 640}
