# The five architectures with S1 and no 10G. A validator cannot know that there is none, so it allows
# for its XPM unless that is set to 0, as the paper's second scenario assumes.
version: 1
network: pan-european
settings: {path_refresh_s: 86400}
simulator: {pcep_delay_ms: 0.1, service_ms: 0.1}
load:
  request: {unidirectional: true, metric_bound: 1}
  mix: [{rate: 40G}, {rate: 100G}]
  holding_s: 500
  requests: 12000
  batches: 6
  warm_up: 2
compare:
  settings:
    optics.xpm_polarisation_factor: [0, 1.5]
  request:
    architecture: [combined, riv, iv, oriv, oiv]
  loads: [700]
plots:
  - {y: blocking, x: architecture}
