# The paper's Figure 4: how many candidate routes are enough. With no 10G there is no XPM to allow for.
version: 1
network: pan-european
settings: {path_refresh_s: 86400, random_ties: true, optics.xpm_polarisation_factor: 0}
simulator: {pcep_delay_ms: 0.1, service_ms: 0.1}
load:
  request: {unidirectional: true, architecture: oriv}
  mix: [{rate: 40G}, {rate: 100G}]
  holding_s: 500
  requests: 12000
  batches: 5
  warm_up: 2
compare:
  request:
    metric_bound: [0, 1, 2]
    k: [1, 3, 5, 10, 20]
  loads: [550, 700]
plots:
  - {y: blocking, x: k, per: load, log: true}
