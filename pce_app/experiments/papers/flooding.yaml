# The paper's Figure 2. Requests are lightpaths, 70 % of them inside a domain.
version: 1
network: nine-domain
load: {requests: 24000, batches: 8}
compare:
  procedures: [per-domain, brpc, pcf, lopcf]
  loads: [50, 75, 100, 125, 150]
plots:
  - {y: blocking, log: true}
