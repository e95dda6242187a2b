"""First fit over the five shortest routes of `nsfnet`, beside flexnetsim with the same policy."""

from statistics import mean

from benchmarks.forms import COMPILED, FORMS, PLAIN, root_of, simulator_in
from benchmarks.measuring import Options
from benchmarks.peer_simulator import Peer, our_candidates
from benchmarks.report import Comparison
from mininet_topos import load_network

_TARGETS = {PLAIN: 2, COMPILED: 4}
_LOAD_ERLANG = 600
_ROUTES = 5
_CHANNELS = 40
_WARM_UP_HOLDING_TIMES = 3
_WARM_UP_REQUESTS = _WARM_UP_HOLDING_TIMES * _LOAD_ERLANG


def run(options: Options) -> list[Comparison]:
    # The two draw their own traffic, so their blocking agrees only to within sampling error.
    rounds, requests, tolerance = options.size((7, 20_000, 0.005), (2, 3000, 0.03))
    network = load_network("nsfnet")
    assert {link.attributes.wavelengths for link in network.links} == {_CHANNELS}
    work = f"Simulator, `nsfnet`, `ksp-ff`, k = {_ROUTES}, {_CHANNELS} channels"
    results = [Comparison.of_form(form, work, "flexnetsim", _TARGETS[form]) for form in FORMS]
    policy = {"wavelength": True, "rwa": "ksp-ff", "k": _ROUTES, "unidirectional": True}
    fields = {"load": _LOAD_ERLANG, "request": policy, "warm_up": _WARM_UP_HOLDING_TIMES}
    paths = our_candidates(network, **policy)
    our_blocking, their_blocking = [], []
    with simulator_in(root_of(PLAIN)) as plain, simulator_in(root_of(COMPILED)) as compiled:
        for seed in range(1, rounds + 1):
            peer = Peer(network, paths, _LOAD_ERLANG, _WARM_UP_REQUESTS + requests, seed)
            batches = [plain("nsfnet", requests, fields | {"seed": seed})]
            baseline_s = peer.run()
            batches.append(compiled("nsfnet", requests, fields | {"seed": seed}))
            for result, batch in zip(results, batches, strict=True):
                result.add_round(batch.took_s, baseline_s, _WARM_UP_REQUESTS + requests)
                result.answers_agree &= batch.totals == batches[0].totals
            our_blocking.append(batches[0].totals["blocked"] / requests)
            their_blocking.append(mean(peer.blocked[_WARM_UP_REQUESTS:]))
    for result in results:
        result.answers_agree &= abs(mean(our_blocking) - mean(their_blocking)) <= tolerance
        result.note = (
            f"{rounds} seeds of {requests} one-way requests at {_LOAD_ERLANG} Erlang, and a "
            f"warm-up that is timed too. Blocking is {mean(our_blocking):.2%}, and "
            f"{mean(their_blocking):.2%} in flexnetsim, which is given our routes before the clock "
            "starts."
        )
    return results
