"""A network for the routers' cases, and a stateful router in it that follows the RFCs."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.conformance import rfc
from tests.conformance import rfc_stateful as stateful
from tests.conformance.rfc_stateful import DELEGATE, RSVP_TE, SR, STATEFUL, UP

A, B, C, D, E, F, G = (f"127.22.1.{n}" for n in range(1, 8))
SID = {address: 16000 + n for n, address in enumerate((A, B, C, D, E, F, G), 1)}
BOTH_TYPES = (STATEFUL, stateful.setup_types(RSVP_TE, SR))
LIKE_FRR = (STATEFUL, stateful.setup_types(SR))
# From a to d: the cheapest way is by b and c, the fastest by e, and the one by f is in group 0.
CHEAPEST, BY_E, BY_F = [SID[D]], [SID[E], SID[D]], [SID[F], SID[D]]


def network(pce_address):
    """Two links join a and g. They cost the same, and that of port 12 is the faster."""
    nodes = {n: {"router_id": at, "sid": SID[at]} for n, at in zip("abcdefg", SID, strict=True)}
    links = [
        {"a": "a", "b": "b"},
        {"a": "b", "b": "c", "srlgs": [7]},
        {"a": "c", "b": "d"},
        *({"a": end, "b": "e", "metric": 25, "delay_ms": 1} for end in "ad"),
        *({"a": end, "b": "f", "metric": 20, "admin_groups": [0]} for end in "ad"),
        {"a": "a", "b": "g", "a_port": 11, "b_port": 21},
        {"a": "a", "b": "g", "a_port": 12, "b_port": 22, "delay_ms": 2},
    ]
    return {
        "version": 1,
        "name": "routers",
        "defaults": {"metric": 10, "delay_ms": 5, "bandwidth_mbps": 100},
        "domains": {"A": {"asn": 65001, "pce": {"address": pce_address}, "nodes": nodes}},
        "links": links,
    }


class Router:
    """The node a."""

    def __init__(self, controller, speaker):
        self.rest, self.speaker = controller.rest, speaker

    def ask(self, *constraints, to=D, setup=SR):
        tlvs = [stateful.setup_type(setup)] * bool(setup)
        return self.speaker.ask(rfc.end_points(A, to), *constraints, tlvs=tlvs)

    def report(self, hops, *attributes, **details):
        """Send it, and give all that the controller says to it."""
        self.speaker.send(rfc.PCRPT, *report(hops, *attributes, **details))
        return self.speaker.catch_up()

    def lsps(self):
        return {view["name"]: view for view in self.rest.get("/v1/lsps")["lsps"]}

    def reserved(self):
        """By the link's nodes, and for the two to g by its port too."""
        links = [each for each in self.rest.get("/v1/topology")["links"] if each["reserved_mbps"]]
        return {
            f"{each['a']}{each['b']}{each['a_port'] if each['b'] == 'g' else ''}": each[
                "reserved_mbps"
            ]
            for each in links
        }

    @contextmanager
    def called(self, *call):
        """A REST call that waits for us. Gives the PCInitiate, and the future of the call."""
        with ThreadPoolExecutor(1) as pool:
            outcome = pool.submit(self.rest.call, *call)
            yield self.speaker.expect(rfc.PCINITIATE), outcome

    def initiated(self, **fields):
        return self.called("POST", "/v1/policies", {"source": "a", "destination": "d"} | fields)

    def obey(self, order, flags=DELEGATE | UP | stateful.CREATED, **details):
        """Report the path of a PCInitiate or a PCUpd, with none of its attributes."""
        hops = order.only(rfc.ERO).subobjects
        setup = int.from_bytes(order.only(rfc.SRP).tlvs.get(28, b""))
        details = {"setup": setup, "srp_id": stateful.srp_id(order)} | details
        return self.report(hops, flags=flags, **details)


def report(
    hops, *attributes, name="one", plsp_id=1, flags=DELEGATE | UP, to=D, setup=None, **others
):
    """A hop is a label, an address or a subobject. Labels make it segment-routed."""
    if setup is None:
        setup = SR if not hops or isinstance(hops[0], int) else RSVP_TE
    ids = stateful.identifiers(A, to, others.get("lsp_id", 1))
    return (
        stateful.srp(others.get("srp_id", 0), setup),
        stateful.lsp(plsp_id, flags, ids, stateful.name(name)),
        *others.get("groups", ()),
        rfc.route(*(stateful.sid(hop) if isinstance(hop, int) else hop for hop in hops)),
        *attributes,
    )


@contextmanager
def attached(controller, *tlvs, reports=()):
    """Its synchronization drops all that earlier sessions reported."""
    with controller.session(A, *(tlvs or BOTH_TYPES)) as speaker:
        for objects in reports:
            speaker.send(rfc.PCRPT, *objects)
        speaker.send(rfc.PCRPT, stateful.lsp(0), rfc.route())
        router = Router(controller, speaker)
        if not reports:  # any reply marks the place, and FRR gets no PCErr
            router.ask(setup=RSVP_TE)
        yield router
