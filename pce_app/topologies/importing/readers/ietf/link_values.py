"""The values of one direction of a link: RFC 8795's, or else RFC 8346's and RFC 8944's."""

from collections.abc import Mapping

from pce_app.topologies import te_yang
from pce_app.topologies.graph import Attributes, Graph
from pce_app.topologies.importing.readers.ietf.tree import Tree, plain

_GROUPS_KEPT = 32


def link_values(link: Tree, name: str, graph: Graph) -> Attributes:
    te, layer_2 = link.part("te", "te-link-attributes"), link.part("l2-link-attributes")
    for status in (te.text("admin-status"), link.part("te").text("oper-status")):
        if status not in ("", "up"):
            graph.note("links that are not up are imported as working", f"{name} is {status}")
    if (delay_us := te.whole("te-delay-metric")) is None:
        delay_us = layer_2.whole("delay")
    srlgs = {te.as_whole("an SRLG", each) for each in te.part("te-srlgs").texts("value")}
    protections = te_yang.PROTECTION_IDENTITIES
    values = {
        **_metrics(link, te, name, graph),
        **_bandwidths(te, layer_2, name, graph),
        "delay_ms": None if delay_us is None else delay_us / 1000,
        "admin_groups": _admin_groups(te, name, graph) or None,
        "srlgs": sorted(srlgs) or None,
        "protection": _word(te.text("link-protection-type"), protections, graph),
        **_switching(te, name, graph),
    }
    return {key: value for key, value in values.items() if value is not None}


def _metrics(link: Tree, te: Tree, name: str, graph: Graph) -> Attributes:
    metric, igp_metric = te.whole("te-default-metric"), te.whole("te-igp-metric")
    if igp_metric is None:
        igp_metric = link.part("l3-link-attributes").whole("metric1")
        if igp_metric is not None:
            graph.note("metric1 is taken as the IGP metric", name)
    if metric is None and igp_metric is not None:
        graph.note("links with no TE metric get their IGP metric", name)
        metric = igp_metric
    if 0 in (metric, igp_metric):
        graph.note("metrics of 0 become 1", name)
    metrics = {"metric": metric, "igp_metric": igp_metric}
    return {key: max(each, 1) for key, each in metrics.items() if each is not None}


def _bandwidths(te: Tree, layer_2: Tree, name: str, graph: Graph) -> Attributes:
    def mbps_at(key: str) -> float | None:
        # Drafts of the model had the number right here.
        text = te.text(key) if te.is_leaf(key) else te.part(key, "te-bandwidth").text("generic")
        return _mbps(text, te, name, graph)

    line_mbps, reservable_mbps = mbps_at("max-link-bandwidth"), mbps_at("max-resv-link-bandwidth")
    if line_mbps is None and (rate_kbps := layer_2.whole("rate")) is not None:
        line_mbps = rate_kbps / 1000
    if reservable_mbps is None and line_mbps is not None:
        graph.note("links with no reservable bandwidth offer all that they have", name)
        reservable_mbps = line_mbps
    differs = line_mbps != reservable_mbps
    return {"bandwidth_mbps": reservable_mbps, "max_bandwidth_mbps": line_mbps if differs else None}


def _mbps(text: str, owner: Tree, name: str, graph: Graph) -> float | None:
    if "," in text:
        graph.note("bandwidths that list containers or slots are left out", name)
    elif text and (mbps := te_yang.bandwidth_mbps(text)) is not None:
        return mbps
    elif text:
        forms = "bytes per second, as in 125000000 or 0x1.dcd65p26"
        raise owner.error(f"a bandwidth is in {forms}, not {text!r:.60}")
    return None


def _admin_groups(te: Tree, name: str, graph: Graph) -> list[int]:
    mask = te.text("administrative-group")
    if (bits := te_yang.bits_of(mask)) is None:
        raise te.error(f"administrative-group is written as in 00:00:00:05, not {mask!r:.60}")
    if bits and bits[-1] >= _GROUPS_KEPT:
        graph.note(f"administrative groups above {_GROUPS_KEPT - 1} are left out", name)
    return [bit for bit in bits if bit < _GROUPS_KEPT]


def _switching(te: Tree, name: str, graph: Graph) -> Attributes:
    if not (descriptors := te.entries("interface-switching-capability")):
        return {}
    first, *others = descriptors
    if others:
        graph.note("links with several switching capabilities keep the first", name)
    first.skip("encoding")
    sizes_mbps = set()
    for entry in first.entries("max-lsp-bandwidth"):
        entry.skip("priority")
        sizes_mbps.add(_mbps(entry.part("te-bandwidth").text("generic"), te, name, graph))
    if len(known_mbps := [each for each in sizes_mbps if each is not None]) > 1:
        graph.note("the largest LSP is taken from the priority that allows the most", name)
    identities = te_yang.SWITCHING_IDENTITIES
    return {
        "switching": _word(first.text("switching-capability"), identities, graph),
        "max_lsp_mbps": max(known_mbps, default=None),
    }


def _word(identity: str, identities: Mapping[str, str], graph: Graph) -> str | None:
    word = next((word for word, each in identities.items() if each == plain(identity)), None)
    if identity and word is None:
        graph.note(
            "kinds of protection and switching that a link cannot have are left out", identity
        )
    return word
