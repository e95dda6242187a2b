# Four procedures get the same random lightpaths, and each is set against BRPC.
version: 1
name: Procedures under load
network: nine-domain
load: {requests: 3000}
compare:
  procedures: [per-domain, brpc, h-pce, guided]
  loads: [100, 125, 150]
  baseline: brpc
