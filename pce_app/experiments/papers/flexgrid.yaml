# DeepRMSA's benchmark on NSFNET. For COST239 it is cost239-flex at 600 Erlang, with a warm_up of 5.
#
# The warm-up is 3000 requests. Blocking depends on holding_s only through the load.
version: 1
network: nsfnet-flex
load:
  request: {gbps: 25-100, unidirectional: true}
  holding_s: 25
  truncate_holding: 2
  requests: 400000
  batches: 10
  warm_up: 12
compare:
  variants: # ff-ksp and least-congested block more if they have more candidates
    ksp-ff-km, K = 5: {request: {rwa: ksp-ff-km, k: 5}}
    ksp-ff-hops: {request: {rwa: ksp-ff-hops, k: 50}}
    ksp-ff-spectrum: {request: {rwa: ksp-ff-spectrum, k: 50}}
    ff-ksp: {request: {rwa: ff-ksp, k: 5}}
    best-fit: {request: {rwa: best-fit, k: 50}}
    least-congested: {request: {rwa: least-congested, k: 10}}
    priced: {request: {rwa: priced}}
  loads: [250]
  baseline: ksp-ff-spectrum
