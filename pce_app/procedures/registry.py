"""Every procedure. One that is listed here works in the CLI, in REST and in the simulator."""

from pce_app.procedures.base import Procedure
from pce_app.procedures.paths.brpc import Brpc
from pce_app.procedures.paths.guided import Guided
from pce_app.procedures.paths.h_pce import HierarchicalPce
from pce_app.procedures.paths.i3tfp.peer_select import PeerSelect
from pce_app.procedures.paths.pcf import LoPcf, Pcf
from pce_app.procedures.paths.per_domain import PerDomain
from pce_app.procedures.paths.pruned_flood import PrunedFlood
from pce_app.procedures.trees.base import TreeProcedure
from pce_app.procedures.trees.baselines import CoreTree, Ebb, PerDomainTree
from pce_app.procedures.trees.mbrp import Mbrp, SimpleMbrp
from pce_app.procedures.trees.mdmph import Mdmph
from pce_app.procedures.trees.subset import SubsetMbrp

PATH_PROCEDURES: dict[str, type[Procedure]] = {
    each.name: each
    for each in (PerDomain, Brpc, Pcf, LoPcf, PrunedFlood, PeerSelect, HierarchicalPce, Guided)
}
DEFAULT_PATH_PROCEDURE = Guided.name

TREE_PROCEDURES: dict[str, type[TreeProcedure]] = {
    each.name: each for each in (PerDomainTree, Ebb, CoreTree, Mdmph, Mbrp, SimpleMbrp, SubsetMbrp)
}
DEFAULT_TREE_PROCEDURE = SubsetMbrp.name
