# What a fresher RI-CUBE costs and saves. Every request crosses a border and takes a quarter of a link.
version: 1
network: nine-domain
load:
  request: {procedure: peer-select, bandwidth_mbps: 250, selection: ri-cube}
  erlang: 25
  intra: 0
  requests: 6000
  batches: 10
compare:
  settings:
    i3tfp.blind: [true, false]
    i3tfp.interval_s: [2, 30, 120]
plots:
  - {y: pcreqs_per_inter_domain_request}
  - {y: inter_domain_delivery_ms}
  - {y: blocking}
  - {y: advertisement_bytes_per_hour, log: true}
