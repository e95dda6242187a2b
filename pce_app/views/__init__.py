"""What a PCE shows its own operator, as JSON values and words. Other domains appear as path keys.

May import `engine` and what lies under it. It only reads.
"""

from pce_app.views.cube import cube_view, ranking_view
from pce_app.views.lsps import lsp_view, lsp_views
from pce_app.views.numbers import number
from pce_app.views.routes import (
    hops_view,
    pairing_view,
    path_key_view,
    proof_view,
    refusal_view,
    route_view,
)
from pce_app.views.topology import link_view, source_view, topology_view

__all__ = [
    "cube_view",
    "hops_view",
    "link_view",
    "lsp_view",
    "lsp_views",
    "number",
    "pairing_view",
    "path_key_view",
    "proof_view",
    "ranking_view",
    "refusal_view",
    "route_view",
    "source_view",
    "topology_view",
]
