# r1 is the FRR router of frr.conf. The other nodes exist only in the PCE's topology.
#
#     r2 ---- r4
#    /       /  \
#  r1 ---- r3    r5 ~~ x1
version: 1
name: frr
defaults: {metric: 10, bandwidth_mbps: 100}
domains:
  A:
    pce: {address: 127.13.0.1, validator_address: 127.13.0.250}
    nodes:
      r1: {router_id: 127.13.1.1, sid: 16001}
      r2: {router_id: 127.13.1.2, sid: 16002}
      r3: {router_id: 127.13.1.3, sid: 16003}
      r4: {router_id: 127.13.1.4, sid: 16004}
      r5: {router_id: 127.13.1.5, sid: 16005}
  B:
    pce: {address: 127.13.0.2, validator_address: 127.13.0.251}
    nodes:
      x1: {router_id: 127.13.2.1}
links:
  - {a: r1, b: r2}
  - {a: r2, b: r4}
  - {a: r1, b: r3, metric: 15}
  - {a: r3, b: r4}
  - {a: r4, b: r5, bandwidth_mbps: 1000}
  - {a: r5, b: x1}
