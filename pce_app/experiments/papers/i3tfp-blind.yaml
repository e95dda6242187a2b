# The two ways of choosing a peer that never look at the RI-CUBE, so no domain need speak I3TFP.
version: 1
network: nine-domain
settings: {i3tfp.silent: [ES, FR, UK, NL, DE, IT, AT, PL, SE]}
load:
  request: {procedure: peer-select, bandwidth_mbps: 250}
  erlang: 25
  intra: 0
  requests: 800
  batches: 4
compare:
  request:
    selection: [round-robin, history]
plots:
  - {y: messages_per_inter_domain_request}
  - {y: inter_domain_delivery_ms}
  - {y: blocking}
