# Forward flooding with and without pruning, by hops alone and by hops with delay.
#
# Holds matter only when they last a fair share of an LSP's life, so LSPs here live for seconds.
# Every request crosses a border, takes a tenth of a link, and gets one attempt.
version: 1
network: nine-domain
settings: {setup_attempts: 1}
load:
  request: {procedure: pruned-flood, bandwidth_mbps: 100}
  intra: 0
  holding_s: 5
  high_priority: 0.2
  requests: 600
  batches: 3
compare:
  variants:
    pruned, hops: {}
    not pruned, hops:
      settings: {prune: false}
    pruned, hops and delay:
      settings: {metric_weight: 0.5}
      request: {max_delay_ms: 30}
    not pruned, hops and delay:
      settings: {prune: false, metric_weight: 0.5}
      request: {max_delay_ms: 30}
  loads: [10, 25, 45, 70]
plots:
  - {y: reply_success}
  - {y: blocking}
  - {y: messages_per_inter_domain_request}
  - {y: path_cost}
  - {y: pre_reserved_links}
  - {y: request_state_per_pce}
