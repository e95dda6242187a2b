# The five architectures with S1, and an even mix of three rates.
version: 1
network: pan-european
settings: {path_refresh_s: 86400}
simulator: {pcep_delay_ms: 0.1, service_ms: 0.1}
load:
  request: {unidirectional: true, metric_bound: 1}
  mix: [{rate: 10G}, {rate: 40G}, {rate: 100G}]
  holding_s: 500
  requests: 12000
  batches: 6
  warm_up: 2
compare:
  request:
    architecture: [combined, riv, iv, oriv, oiv]
  loads: [700]
plots:
  - {y: blocking, x: architecture}
