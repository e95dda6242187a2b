"""Write your own path procedure, tree procedure or wavelength policy. See docs/plugins.md.

This is the one module that a plugin imports. Its names are public and kept stable; what starts
with an underscore is not. It imports only `model`.
"""

from pce_app.plugin._base import Demand, Link, NoPath, Pce, Weight
from pce_app.plugin._paths import Answer, Call, Offer, PathPce, PathProcedure, Reply, Route
from pce_app.plugin._trees import Tree, TreeJob, TreeOffer, TreeProcedure
from pce_app.plugin._wavelengths import Candidate, Stretch, WavelengthPolicy

__all__ = [
    "Answer",
    "Call",
    "Candidate",
    "Demand",
    "Link",
    "NoPath",
    "Offer",
    "PathPce",
    "PathProcedure",
    "Pce",
    "Reply",
    "Route",
    "Stretch",
    "Tree",
    "TreeJob",
    "TreeOffer",
    "TreeProcedure",
    "WavelengthPolicy",
    "Weight",
]
