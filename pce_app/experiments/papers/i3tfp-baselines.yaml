# Each selection when no domain speaks I3TFP: blind, as in the paper, and with the graph of domains.
# With an empty cube, `ri-cube` takes turns if blind, and otherwise asks the nearest neighbour first.
version: 1
network: nine-domain
settings: {i3tfp.silent: [ES, FR, UK, NL, DE, IT, AT, PL, SE]}
load:
  request: {procedure: peer-select, bandwidth_mbps: 250}
  erlang: 25
  intra: 0
  requests: 6000
  batches: 10
compare:
  settings:
    i3tfp.blind: [true, false]
  request:
    selection: [round-robin, history, ri-cube]
plots:
  - {y: pcreqs_per_inter_domain_request}
  - {y: inter_domain_delivery_ms}
  - {y: blocking}
