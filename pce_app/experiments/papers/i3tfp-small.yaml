# The RI-CUBE when twenty LSPs fill a link, and not four.
version: 1
network: nine-domain
settings: {i3tfp.blind: true}
load:
  request: {procedure: peer-select, bandwidth_mbps: 50, selection: ri-cube}
  erlang: 160
  intra: 0
  requests: 3600
  batches: 6
  warm_up: 2
compare:
  variants:
    no cube: {settings: {i3tfp.silent: [ES, FR, UK, NL, DE, IT, AT, PL, SE]}}
    every 2 s: {settings: {i3tfp.interval_s: 2}}
    every 120 s: {settings: {i3tfp.interval_s: 120}}
plots:
  - {y: pcreqs_per_inter_domain_request}
  - {y: inter_domain_delivery_ms}
  - {y: blocking}
