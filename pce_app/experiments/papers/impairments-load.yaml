# The paper's Figure 3, with the candidate sets S0, S1 and S2. `oriv` stands for the four separated
# architectures, which impairments-architectures.yaml compares.
version: 1
network: pan-european
settings: {path_refresh_s: 86400}
simulator: {pcep_delay_ms: 0.1, service_ms: 0.1}
load:
  request: {unidirectional: true}
  mix: [{rate: 10G}, {rate: 40G}, {rate: 100G}]
  holding_s: 500
  requests: 18000
  batches: 6
  warm_up: 2
compare:
  request:
    metric_bound: [0, 1, 2]
    architecture: [combined, oriv]
  loads: [300, 550, 700, 900]
plots:
  - {y: blocking, log: true}
