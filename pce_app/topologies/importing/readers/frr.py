"""FRR's TE database, read as `pce serve --learn` reads it."""

from pce_app.linkstate.database import ONE_WAY, Database
from pce_app.linkstate.frr import FrrReader
from pce_app.model.errors import InputError
from pce_app.model.fields import Json
from pce_app.topologies.graph import Edge, Graph, Site

_NOT_READ = (
    "adjacency SIDs, prefixes, SID depths, unreserved bandwidth, loss and jitter are left out"
)


def read_frr(document: Json, graph: Graph) -> None:
    database = Database()
    try:
        report = FrrReader().read(document)
    except InputError as error:
        raise graph.error(None, str(error)) from None
    database.take(report)
    changes = database.changes()
    for router_id, router in database.routers.items():
        site = Site(router.name or router_id, router_id=router_id, sid=router.sid)
        graph.add_site(router_id, site, None)
        if router.sid is None:
            graph.note("routers with no node SID get one that they do not have", site.label)
    for links in database.links.values():
        for link, told in links.items():
            attributes = {
                key: list(value) if isinstance(value, tuple) else value
                for key, value in told.items()
                if value is not None and value != ()
            }
            graph.add_edge(Edge(link.a, link.b, attributes), None)
    for text, case in changes.notes:
        graph.note(text, case)
    for ends in sorted(database.one_way):
        graph.note(ONE_WAY, " to ".join(ends))
    graph.record_notes()
    graph.assumptions += [*report.notes, _NOT_READ]
