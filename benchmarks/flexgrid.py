"""DeepRMSA's benchmark on NSFNET: KSP-FF beside flexnetsim's, and `priced` beside our KSP-FF."""

from statistics import mean

from benchmarks.forms import PLAIN, root_of, simulator_in
from benchmarks.measuring import Options
from benchmarks.peer_simulator import Peer, our_candidates
from benchmarks.report import Comparison, spread
from mininet_topos import load_network

_NETWORK = "nsfnet-flex"
_LOAD_ERLANG = 250
_ROUTES = 5
_RATES_GBPS = range(25, 101)
_MOST_HOLDINGS = 2
_WARM_UP_REQUESTS = 3000


def run(options: Options) -> list[Comparison]:
    # The two draw their own traffic, so their blocking agrees only to within sampling error.
    rounds, requests, tolerance = options.size((7, 40_000, 0.003), (2, 3000, 0.03))
    network, offered = load_network(_NETWORK), _WARM_UP_REQUESTS + requests
    work = f"Simulator, `{_NETWORK}`"
    first_fit = Comparison.of_form(PLAIN, f"{work}, `ksp-ff-km`, k = {_ROUTES}", "flexnetsim", 2)
    priced = Comparison.of_form(PLAIN, f"{work}, `priced`", "our `ksp-ff-km`", 0.2)
    request = {"gbps": f"{_RATES_GBPS[0]}-{_RATES_GBPS[-1]}", "unidirectional": True}
    fields = {"load": _LOAD_ERLANG, "truncate_holding": _MOST_HOLDINGS}
    fields["warm_up"] = _WARM_UP_REQUESTS / _LOAD_ERLANG
    policy = {"rwa": "ksp-ff-km", "k": _ROUTES}
    plain = {"request": request | policy}
    runs = (plain, {"request": request | {"rwa": "priced"}}, plain | {"takes_shortcut": False})
    paths = our_candidates(network, gbps=_RATES_GBPS[0], **policy)
    blocking, whole_speed_ups = [], []
    with simulator_in(root_of(PLAIN)) as simulate:
        for seed in range(1, rounds + 1):
            peer = Peer(network, paths, _LOAD_ERLANG, offered, seed, _RATES_GBPS, _MOST_HOLDINGS)
            baseline_s = peer.run()
            *ours, whole = [simulate(_NETWORK, requests, fields | {"seed": seed} | e) for e in runs]
            first_fit.answers_agree &= whole.totals == ours[0].totals
            whole_speed_ups.append(baseline_s / whole.took_s)
            first_fit.add_round(ours[0].took_s, baseline_s, offered)
            priced.add_round(ours[1].took_s, ours[0].took_s, offered)
            shares = [batch.totals["blocked"] / requests for batch in ours]
            blocking.append((*shares, mean(peer.blocked[_WARM_UP_REQUESTS:])))
    of_first_fit, of_priced, of_peer = map(mean, zip(*blocking, strict=True))
    first_fit.answers_agree &= abs(of_first_fit - of_peer) <= tolerance
    priced.answers_agree = of_priced < of_first_fit
    first_fit.note = priced.note = (
        f"{rounds} seeds of {requests} requests at {_LOAD_ERLANG} Erlang, and a warm-up that is "
        f"timed too. KSP-FF blocks {of_first_fit:.2%}, and {of_peer:.2%} in flexnetsim, which is "
        f"given our routes before the clock starts. `priced` blocks {of_priced:.2%}. Where every "
        f"request becomes a whole LSP, KSP-FF's speed-up is {spread(whole_speed_ups)}."
    )
    return [first_fit, priced]
