# As pruned-flooding.yaml, at lighter loads. A flood that is not pruned is slow there, so it is shorter.
version: 1
network: nine-domain
settings: {setup_attempts: 1, collect_s: 0.2}
load:
  request: {procedure: pruned-flood, bandwidth_mbps: 100}
  intra: 0
  holding_s: 5
  high_priority: 0.2
  requests: 1000
  batches: 5
  warm_up: 2
compare:
  variants:
    not pruned:
      settings: {prune: false}
    pruned:
      settings: {answer_pruned: false}
    pruned and answered: {}
    pruned, with delay:
      settings: {answer_pruned: false, metric_weight: 0.5}
      request: {max_delay_ms: 30}
  loads: [25, 45]
plots:
  - {y: reply_success}
  - {y: blocking}
  - {y: messages_per_inter_domain_request, log: true}
  - {y: path_cost}
  - {y: pre_reserved_links, log: true}
  - {y: request_state_per_pce}
