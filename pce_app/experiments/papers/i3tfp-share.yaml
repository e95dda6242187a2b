# The RI-CUBE as more domains speak I3TFP. The order in which they join was drawn at random.
version: 1
network: nine-domain
settings: {i3tfp.interval_s: 30, i3tfp.blind: true}
load:
  request: {procedure: peer-select, bandwidth_mbps: 250, selection: ri-cube}
  erlang: 25
  intra: 0
  requests: 6000
  batches: 10
compare:
  variants:
    0 of 9: {settings: {i3tfp.silent: [UK, FR, SE, ES, NL, DE, PL, AT, IT]}}
    3 of 9: {settings: {i3tfp.silent: [UK, FR, SE, ES, NL, DE]}}
    6 of 9: {settings: {i3tfp.silent: [UK, FR, SE]}}
    9 of 9: {}
plots:
  - {y: pcreqs_per_inter_domain_request}
  - {y: inter_domain_delivery_ms}
  - {y: blocking}
