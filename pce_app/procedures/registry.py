"""Every procedure. One that is listed here works in the CLI, in REST and in the simulator."""

from pce_app.procedures.base import Procedure
from pce_app.procedures.brpc import Brpc
from pce_app.procedures.per_domain import PerDomain

PATH_PROCEDURES: dict[str, type[Procedure]] = {each.name: each for each in (PerDomain, Brpc)}
DEFAULT_PATH_PROCEDURE = Brpc.name
