# The paper's Figure 3: the five architectures, with the candidate sets S0, S1 and S2.
version: 1
network: pan-european
settings: {path_refresh_s: 86400}
simulator: {pcep_delay_ms: 0.1, service_ms: 0.1}
load:
  request: {unidirectional: true}
  mix: [{rate: 10G}, {rate: 40G}, {rate: 100G}]
  holding_s: 500
  requests: 9000
  batches: 3
  warm_up: 2
compare:
  request:
    metric_bound: [0, 1, 2]
    architecture: [combined, riv, iv, oriv, oiv]
  loads: [300, 500, 700, 900]
plots:
  - {y: blocking, per: metric_bound, log: true}
