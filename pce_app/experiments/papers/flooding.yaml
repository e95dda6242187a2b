# PCF and LoPCF against the rest. Requests are lightpaths, 70 % of them inside a domain.
version: 1
network: nine-domain
load: {requests: 8000}
compare:
  procedures: [per-domain, brpc, pcf, lopcf, pruned-flood, h-pce, guided]
  loads: [50, 75, 100, 125, 150]
plots:
  - {y: blocking, log: true}
  - {y: messages_per_inter_domain_request, log: true}
