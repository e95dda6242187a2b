# Three policies for the flexible grid. Each request draws a rate from 25 to 100 Gb/s.
version: 1
network: nsfnet-flex
load:
  request: {gbps: 25-100, unidirectional: true}
  requests: 4000
  batches: 4
compare:
  request: {rwa: [ksp-ff-km, ksp-ff-spectrum, priced]}
  loads: [180, 220]
  baseline: ksp-ff-spectrum
