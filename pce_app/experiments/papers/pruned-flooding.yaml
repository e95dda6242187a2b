# Forward flooding with and without pruning, by hops alone and by hops with delay.
#
# Holds matter only when they last a fair share of an LSP's life, so LSPs here live for seconds.
# Every request crosses a border, takes a tenth of a link, and gets one attempt.
# A pruned copy is dropped in silence, as in the paper, so the source waits for collect_s. Its
# 0.2 s leave each of eight PCEs in a row twice the time of a message there and back.
version: 1
network: nine-domain
settings: {setup_attempts: 1, collect_s: 0.2}
load:
  request: {procedure: pruned-flood, bandwidth_mbps: 100}
  intra: 0
  holding_s: 5
  high_priority: 0.2
  requests: 7000
  batches: 10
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
  loads: [70]
plots:
  - {y: reply_success}
  - {y: blocking}
  - {y: messages_per_inter_domain_request, log: true}
  - {y: path_cost}
  - {y: pre_reserved_links, log: true}
  - {y: request_state_per_pce}
