# A link inside B fails under traffic, and the LSP moves to a dearer route.
version: 1
name: A link failure under traffic
network: three-domain
events:
  - {at_s: 0, add: {name: video, source: h1, destination: h3, bandwidth_mbps: 20}}
  - {at_s: 1, traffic: {lsp: video, udp_mbps: 5, duration_s: 4}}
  - {at_s: 3, cut: [b2, b4]}
  - {at_s: 4, restore: [b2, b4]}
  - {at_s: 6, remove: video}
