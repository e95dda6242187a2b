"""Every procedure. One that is listed here works in the CLI, in REST and in the simulator."""

from pce_app.procedures.base import Procedure
from pce_app.procedures.brpc import Brpc
from pce_app.procedures.guided import Guided
from pce_app.procedures.h_pce import HierarchicalPce
from pce_app.procedures.pcf import LoPcf, Pcf
from pce_app.procedures.per_domain import PerDomain
from pce_app.procedures.pruned_flood import PrunedFlood

PATH_PROCEDURES: dict[str, type[Procedure]] = {
    each.name: each for each in (PerDomain, Brpc, Pcf, LoPcf, PrunedFlood, HierarchicalPce, Guided)
}
DEFAULT_PATH_PROCEDURE = Guided.name
