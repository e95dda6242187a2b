# A procedure of your own against `guided`. From the top of the project:
#   pce run examples/experiments/plugin.yaml --plugin examples/plugins/load_aware_brpc.py
version: 1
name: Load-aware BRPC against guided
network: nine-domain
load: {requests: 4000}  # or `precision: 0.1`, to go on until blocking is known that well
compare:
  procedures: [load-aware, guided]
  loads: [125, 150, 175]
  baseline: guided
