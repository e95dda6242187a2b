# Procedures that the paper does not have, with the same arrivals as in flooding.yaml.
version: 1
network: nine-domain
load: {requests: 24000, batches: 8}
compare:
  procedures: [pruned-flood, h-pce, guided]
  loads: [150]
plots:
  - {y: blocking}
  - {y: messages_per_inter_domain_request}
